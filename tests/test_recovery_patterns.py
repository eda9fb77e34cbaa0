"""A shift register's output: bare, as a scrambled idle signal, and as a code's payload."""

import numpy as np
import pytest
from scipy import signal

from benchmarks import mixes, payloads, wrappers
from benchmarks.cases import symbols
from benchmarks.pitfalls import PITFALLS
from benchmarks.senders import SENDERS, block, grade
from support.chain import events, named
from support.shared import shared_path
from support.streams import noise, noisy


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def pattern(degree, count, rng):
    state = np.append(1, noise(degree - 1, rng))
    return signal.max_len_seq(degree, state, count)[0].astype(np.uint8)


def graded(sender, payload, rng):
    sent = sender.encode(payload)
    return grade(events(noisy(sent, 0.002, rng), effort=0.3), sender, sent, 0)[0]


def test_random_bits_between_those_of_an_m_sequence_are_no_code(rng):
    (result,) = events(np.column_stack([pattern(9, 20_000, rng), noise(20_000, rng)]).reshape(-1), effort=0.05)
    assert result["status"] == "not_found"


@pytest.mark.parametrize("degree", [8, 9, 15])
def test_scrambled_padding_is_no_code(degree, rng):
    scrambler, sync = pattern(degree, 3000, rng), noise(32, rng)
    bodies = (np.concatenate([noise(64, rng), np.zeros(2680, np.uint8), noise(256, rng)]) for _ in range(16))
    sent = np.concatenate([part for body in bodies for part in (sync, body ^ scrambler, noise(rng.integers(99), rng))])
    (result,) = events(noisy(sent, 0.002, rng), effort=0.2)
    assert result["status"] == "not_found"


@pytest.mark.parametrize("name", ["astrocast", "delphini1", "picsat"])
def test_a_satellites_scrambled_idle_signal_is_no_code(name):
    found = events(symbols(shared_path(f"stacks/{name}.f32")))
    assert not named(found, "check")
    assert "scrambled idle signal" in found[-1]["reason"]


@pytest.mark.parametrize(("code", "degree"), [("Golay (24,12)", 11), ("K=7", 8), ("random (96,48)", 8)])
def test_a_code_shows_in_the_data_between_scrambled_idle(code, degree, rng):
    data = noise(60_000, rng) * (np.arange(60_000) % 4000 < 800)
    assert graded(SENDERS[code](rng), pattern(degree, 60_000, rng) ^ data, rng) == "right"


@pytest.mark.parametrize(("degree", "outcome"), [(9, "missed"), (15, "right")])
def test_a_test_pattern_shows_a_code_only_if_it_fills_it(degree, outcome, rng):
    assert graded(SENDERS["Golay (24,12)"](rng), pattern(degree, 30_000, rng), rng) == outcome


def with_bursts(degree, count, rng):
    return pattern(degree, count, rng) ^ noise(count, rng) * (np.arange(count) % 4000 < 600)


@pytest.mark.parametrize(
    ("code", "degree"),
    [
        ("random (96,48)", 23),
        ("random (96,48)", 31),
        ("LDPC (204,104)", 11),
        ("LDPC (204,104)", 17),
        ("Golay (24,12)", 7),
    ],
)
def test_a_pattern_in_short_stretches_does_not_pass_for_more_checks(code, degree, rng):
    assert graded(SENDERS[code](rng), with_bursts(degree, 60_000, rng), rng) != "wrong"


@pytest.mark.parametrize(("code", "degree"), [("Hamming (12,8)", 9), ("Hamming (12,8)", 15), ("Golay (24,12)", 15)])
def test_a_pattern_gives_a_short_code_no_longer_period(code, degree, rng):
    assert graded(SENDERS[code](rng), with_bursts(degree, 30_000, rng), rng) == "right"


@pytest.mark.parametrize("degree", [9, 15])
def test_a_product_codes_rows_under_a_pattern_do_not_pass_for_the_code(degree, rng):
    assert graded(SENDERS["product (105,44)"](rng), pattern(degree, 30_000, rng), rng) == "missed"


@pytest.mark.parametrize(("code", "status"), [("product (105,44)", "partial"), ("Hamming (12,8)", "complete")])
def test_the_rows_of_a_product_code_are_no_complete_answer(code, status, rng):
    sent = SENDERS[code](rng).encode(noise(30_000, rng))
    (result,) = named(events(noisy(sent, 0.002, rng), min_length=8, max_length=16), "result")
    assert (result["status"], len(result["checks"])) == (status, 4)


def test_a_code_whose_words_are_m_sequences_is_found(rng):
    word = pattern(7, 127, rng)
    sender = block(np.array([np.roll(word, shift) for shift in range(7)]), 0)
    assert graded(sender, noise(7000, rng), rng) == "right"


@pytest.mark.parametrize(("code", "seed"), [("RDS (104,64)", 604), ("product (105,44)", 611)])
def test_bursts_between_a_pattern_give_no_fraction_or_multiple_of_the_period(code, seed):
    pitfall = PITFALLS[f"a test pattern under {code}"](seed, 1)
    assert pitfall.grade(events(pitfall.received)) != "wrong"


@pytest.mark.parametrize(("payload", "seed"), [(payloads.counter, 104), (payloads.audio, 107), (payloads.counter, 120)])
def test_steady_bits_under_an_additive_scrambler_are_no_code(payload, seed):
    rng = np.random.default_rng(seed)
    frames, mask = (
        wrappers.cut(payload, (4 * rng.integers(10, 60, 30)).tolist(), rng),
        mixes.any_mask(rng, rng.random() < 0.3),
    )
    bursts = wrappers.random_bits(32, rng), [wrappers.bits_of(each) ^ mask[: 8 * len(each)] for each in frames]
    bits = wrappers.received(wrappers.in_bursts(*bursts, rng, int(rng.choice([50, 2000]))), 2e-4, rng)
    assert not named(events(bits), "result")[-1]["checks"]
