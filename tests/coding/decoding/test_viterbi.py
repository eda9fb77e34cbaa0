"""The encoder is komm's, and the truth a plain Viterbi decoder in floating point."""

import komm
import numpy as np
import pytest

from benchmarks.decoders import plain_viterbi
from benchmarks.transmitter import flipped, random_bits, softened
from blindfec.coding.codes.specs import parse_code
from blindfec.coding.decoding.levels import MAX_LEVEL, hard_levels, soft_levels
from blindfec.coding.decoding.viterbi import ViterbiDecoder

SPECS = ("7,5", "23,35", "25,33,37", "171,-133", "171/101,133/110", "171/1000101,133/1111010", "247,371", "561,753")


def sent_by(code, message):
    size = code.constraint_length
    taps = [int(f"{generator:0{size}b}"[::-1], 2) for generator in code.generators]
    steps = komm.ConvolutionalCode([taps]).encode(message).reshape(len(message), -1) ^ code.inverted
    is_sent = np.array([[*map(int, pattern)] for pattern in code.puncturing], bool).T
    return steps[np.resize(is_sent, steps.shape)].astype(np.uint8)


def decoded(code, levels, edges=(), ends_at_zero=False, **options):
    decoder = ViterbiDecoder(code, **options)
    return np.concatenate([*map(decoder.push, np.split(levels, edges)), decoder.finish(ends_at_zero=ends_at_zero)])


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("count", [1, 100, 4352, 9001])
def test_a_clean_stream_gives_its_message(spec, count):
    code, message = parse_code(f"conv:{spec}", None), random_bits(count, np.random.default_rng(count))
    np.testing.assert_array_equal(decoded(code, hard_levels(sent_by(code, message)), starts_at_zero=True), message)


@pytest.mark.parametrize("spec", SPECS)
def test_it_is_as_good_as_floating_point_however_the_stream_is_cut(spec):
    rng, code = np.random.default_rng(1), parse_code(f"conv:{spec}", None)
    message = random_bits(21_000, rng)
    symbols = softened(sent_by(code, message), 0.4 * (1 - code.dimension / code.length) ** 1.7, rng)
    levels = soft_levels(symbols, np.abs(symbols).mean())
    ours, theirs = decoded(code, levels), plain_viterbi(code, symbols)
    assert 20 < np.count_nonzero(theirs != message) > 0.85 * np.count_nonzero(ours != message)
    np.testing.assert_array_equal(decoded(code, levels, np.sort(rng.integers(len(levels), size=60))), ours)


@pytest.mark.parametrize("spec", ["7,5", "171,133", "561,753"])
def test_known_ends_protect_the_first_and_the_last_bits(spec):
    rng, code = np.random.default_rng(2), parse_code(f"conv:{spec}", None)
    for _ in range(20):
        message = np.append(random_bits(50, rng), [0] * (code.constraint_length - 1))
        sent = sent_by(code, message)
        sent[[0, 1] if rng.integers(2) else [-1, -2]] ^= 1
        bits = decoded(code, hard_levels(sent), starts_at_zero=True, ends_at_zero=True)
        np.testing.assert_array_equal(bits, message)


def test_costs_that_wrap_around_do_no_harm():
    rng = np.random.default_rng(3)
    code = parse_code("conv:" + ",".join(f"{each | 0o401:o}" for each in rng.integers(512, size=16)), None)
    message = random_bits(5000, rng)
    levels = np.where(flipped(sent_by(code, message), 0.1, rng), MAX_LEVEL, -MAX_LEVEL).astype(np.int8)
    np.testing.assert_array_equal(decoded(code, levels, starts_at_zero=True)[:-9], message[:-9])


def test_a_longer_code_is_refused():
    with pytest.raises(ValueError, match="reaches K=9"):
        ViterbiDecoder(parse_code("conv:1167,1545", None))
