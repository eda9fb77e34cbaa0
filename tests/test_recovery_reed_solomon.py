"""Reed-Solomon codes from the blocks in a row. The encoder shares no code with the product."""

import galois
import numpy as np
import pytest

import blindfec
from benchmarks import payloads
from benchmarks.reed_solomon import OTHERS, TARGETS, Link, encoded, graded
from blindfec.coding.codes.specs import parse_code
from support.chain import chunked, events_of, named


def test_the_sweeps_encoder_and_the_simulators_agree_with_galois():
    field = galois.GF(2**6, irreducible_poly=0x5B, compile="python-calculate")
    symbols = np.random.default_rng(0).integers(64, size=(3, 55))
    words = galois.ReedSolomon(63, 55, field=field, alpha=2, c=5).encode(field(symbols))
    message, expected = (
        (np.array(each)[..., None] >> np.arange(5, -1, -1) & 1).astype(np.uint8).reshape(3, -1)
        for each in (symbols, words)
    )
    code = parse_code("rs:63,55,field=0x5b,first=5", None)
    assert np.array_equal(code.encode(message), expected)
    assert np.array_equal(encoded(code.fields(), message.ravel()), expected)


@pytest.mark.parametrize("link", [*TARGETS, *OTHERS], ids=str)
def test_the_whole_code_is_found(link):
    grade, _, why = graded(link, payloads.random, 0)
    assert grade == "right", why


@pytest.mark.parametrize("payload", [payloads.text, payloads.telemetry, payloads.idle], ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("link", [TARGETS[1], TARGETS[5]], ids=str)
def test_everyday_payloads_do_not_move_the_edges(link, payload):
    grade, _, why = graded(link, payload, 0)
    assert grade == "right", why


@pytest.mark.parametrize("link", [TARGETS[6], OTHERS[6], OTHERS[9]], ids=str)
def test_words_that_can_slide_over_idle_symbols_keep_their_length_and_place(link):
    grade, _, why = graded(link, payloads.idle, 0)
    assert grade == "right", why


@pytest.mark.parametrize(
    ("link", "payload"),
    [
        (Link(15, 11, 2000, 0.01, size=4, roots="from 1"), payloads.text),
        (Link(15, 11, 2000, 0.005, size=4, sync=16, roots="from 1"), payloads.floats),
        (Link(15, 13, 2000, 0.002, size=4, roots="from 3"), payloads.utf16),
        (Link(31, 15, 300, 0.005, size=5, roots="from 0"), payloads.utf16),
        (Link(7, 3, 3000, 0.01, size=3, roots="from 0"), payloads.hex_text),
        (Link(7, 3, 3000, 0.01, size=3, roots="from 3"), payloads.csv),
        (Link(15, 9, 2000, 0.005, size=4, roots="from 5"), payloads.text),
        (Link(26, 16, 1000, 0.001, roots="from 0"), payloads.floats),
    ],
    ids=lambda each: getattr(each, "__name__", None) or str(each),
)
def test_one_root_that_makes_a_binary_polynomial_is_not_taken_for_the_code(link, payload):
    grade, _, why = graded(link, payload, 0)
    assert grade == "right", why


@pytest.mark.parametrize(("link", "index"), [(TARGETS[3], 6), (TARGETS[3], 7), (TARGETS[6], 8)], ids=str)
def test_a_first_word_that_also_passes_a_symbol_further_on_keeps_its_place(link, index):
    grade, _, why = graded(link, payloads.EVERYDAY[index], 16000 + index)
    assert grade == "right", why


def test_a_counter_between_the_parity_symbols_is_no_convolutional_code():
    grade, _, why = graded(TARGETS[0], payloads.counter, 18011, effort=0.2)
    assert grade != "wrong", why


def test_a_code_with_two_roots_is_named_from_its_checks():
    grade, _, why = graded(Link(15, 13, 2000, 0.002, size=4), payloads.random, 0)
    assert grade == "right", why


def slipped_stream():
    rng = np.random.default_rng(3)
    code, _, frames = Link(58, 48, 200, 0).sent(payloads.random, rng)
    bits = np.delete(frames.ravel(), [60_000, 60_001, 60_002])[100:]
    return code, bits ^ (rng.random(len(bits)) < 0.002)


def test_the_events_follow_a_slip_however_the_bits_are_chunked():
    code, bits = slipped_stream()
    found = events_of(chunked(bits))
    assert [event["offset"] for event in named(found, "lock")] == [364, 361]
    assert (found[-1]["reed_solomon"], found[-1]["status"]) == (code, "complete")
    assert found[-1]["bit_error_rate"] == pytest.approx(0.002, rel=0.3)
    assert events_of(chunked(bits, np.random.default_rng(0).integers(len(bits), size=150))) == found


def test_a_shift_registers_sequence_is_no_code_though_it_has_the_roots():
    register = [1] * 8
    while len(register) < 30_000:
        register.append(register[-1] ^ register[-3] ^ register[-5] ^ register[-8])
    bits = np.delete(register, np.arange(3000, 30_000, 5000))
    assert not blindfec.recover(bits).found
