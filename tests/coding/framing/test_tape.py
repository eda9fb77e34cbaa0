from itertools import pairwise

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from blindfec.coding.algebra import gf2
from blindfec.coding.framing.tape import Tape
from support import plain
from support.streams import noise

SYMBOLS = np.random.default_rng(0).standard_normal(3000).astype(np.float32)
BITS = (SYMBOLS > 0).astype(np.uint8)
SPANS = [1, 7, 63, 64, 65, 128, 200]


@pytest.fixture
def tape():
    """Filled in odd chunks whose padding is not zero, with the first bits forgotten on the way."""
    tape = Tape()
    for start, stop in pairwise([0, 1, 1, 8, 63, 64, 128, 129, 700, 1403, 1467, 3000]):
        packed = np.packbits(np.append(BITS[start:stop], np.ones((start - stop) % 8, np.uint8)), None, "little")
        tape.append(packed, stop - start, SYMBOLS[start:stop])
        tape.forget(500)
    assert (tape.start, tape.stop) == (448, 3000)
    return tape


@pytest.mark.parametrize("span", SPANS)
def test_every_window_is_cut_as_by_slicing(tape, span):
    starts = np.arange(tape.start, tape.stop - span + 1)
    is_inverted = starts % 3 == 0
    sample = tape.sample(starts, span, span, is_inverted, is_soft=True)
    expected = sliding_window_view(BITS, span)[starts] ^ is_inverted[:, None]
    assert np.array_equal(sample.rows, plain.sample_of(expected).rows)
    assert np.array_equal(sample.reliability, sliding_window_view(np.abs(SYMBOLS), span)[starts])


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("start", [448, 501, 2800])
def test_sliding_equals_a_product_at_each_place(tape, span, start):
    checks = noise((9, span + 1), np.random.default_rng(span))
    windows = plain.with_column(sliding_window_view(BITS[start:], span), 1)
    fails = tape.slide(gf2.pack(checks), span, start, len(windows))
    assert np.array_equal(fails, checks.astype(int) @ windows.T % 2)


@pytest.mark.parametrize("start", [447, 2991])
def test_a_window_outside_the_tape_is_refused(tape, start):
    with pytest.raises(IndexError):
        tape.rows(np.array([start]), 10)
    with pytest.raises(IndexError):
        tape.slide(gf2.zeros(1, 11), 10, start, 1)


def test_an_excerpt_holds_the_bits_asked_for(tape):
    excerpt = tape.excerpt(1000, 2000)
    assert excerpt.start <= 1000
    assert np.array_equal(gf2.unpack(excerpt.bits[None], 2000 - excerpt.start)[0], BITS[excerpt.start : 2000])


def plain_idle_mask(bits, span):
    blocks = bits[: len(bits) // 64 * 64].reshape(-1, 64)
    is_idle = [any(7 * (block[lag:] != block[:-lag]).sum() <= 64 - lag for lag in range(9, 17)) for block in blocks]
    for start in range(len(bits) - span + 1):
        stop = (start + span) // 64
        first = min(-(-start // 64), stop - 1)
        yield first >= 0 and all(is_idle[first:stop])


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("pattern", ["0", "01", "01111110", "1111100110101"])
def test_fill_is_told_from_data_as_by_the_plain_version(pattern, span):
    rng = np.random.default_rng(span)
    fill = np.resize([int(bit) for bit in pattern], 1200) ^ (rng.random(1200) < 0.01)
    bits = np.concatenate([noise(600, rng), fill]).astype(np.uint8)
    is_idle = Tape.of(bits).idle_mask(np.arange(len(bits) - span + 1), span)
    assert is_idle.tolist() == list(plain_idle_mask(bits, span))
    assert not is_idle[: 500 - span].any()
    assert is_idle[704:].mean() > 0.9
