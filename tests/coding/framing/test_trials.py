import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from blindfec.coding.algebra import gf2
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.trials import (
    HIT_MARGIN_BITS,
    BurstTrial,
    Trial,
    _are_novel,
    _hardest,
    _lowest_rank,
    _search,
)
from support import plain
from support.streams import block_words, noise, noisy, random_generator


def excerpt(bits):
    return Tape.of(bits).excerpt(0, len(bits))


@pytest.mark.parametrize(("length", "words"), [(24, 30), (64, 50), (70, 90), (260, 150)])
def test_the_lowest_rank_is_that_of_plain_elimination(length, words):
    rng = np.random.default_rng(length)
    burst = block_words(random_generator(length, length // 2, rng), words, rng).reshape(-1)
    bits = np.concatenate([noise(105, rng), burst, noise(100, rng)])
    runs = [plain.with_column(bits[at : at + burst.size].reshape(words, -1), 1) for at in range(100, 110)]
    surprises = [(words - rank) * (length + 1 - rank) - 2 for rank in map(plain.rank, runs)]
    found = _lowest_rank(excerpt(bits).bits, length, 100, 10, length, words, 200, 1)
    assert found == (100 + np.argmax(surprises), max(surprises))


@pytest.mark.parametrize(("span", "start"), [(70, 0), (80, 65), (140, 13)])
def test_a_search_of_all_words_counts_failures_as_numpy_does(span, start):
    rng = np.random.default_rng(span)
    bits = noisy(block_words(random_generator(70, 30, rng), 500, rng), 0.003, rng)
    tape, keys = excerpt(bits), gf2.random_keys(span + 1)
    checks, failures, _, _, words, _ = _search(
        tape.bits, tape.doubts, 70, start, 490, span, 490, 1280, span + 1, 10**6, 1, keys
    )
    windows = plain.with_column(sliding_window_view(bits, span)[start::70][:490], 1).astype(int)
    assert (words, len(checks) > 10) == (490, True)
    assert np.array_equal(failures, (windows @ gf2.unpack(checks, span + 1).T % 2).sum(axis=0))


def test_a_trial_hits_at_the_true_length_only():
    rng = np.random.default_rng(2)
    tape = excerpt(noisy(block_words(random_generator(40, 20, rng), 600, rng), 0.005, rng))
    right, wrong = (Trial(length, 0, 500, length, length + 1, 10**6, 1).run(tape) for length in (40, 41))
    assert (right.alignment.length, wrong.alignment) == (40, None)
    assert right.margin > HIT_MARGIN_BITS > wrong.margin


def test_a_burst_trial_finds_a_short_clean_burst_but_not_idle_fill():
    rng = np.random.default_rng(3)
    burst = block_words(random_generator(32, 16, rng), 40, rng).reshape(-1)
    trial = BurstTrial(32, 0, 3280, 32, 32, 3000, 1)
    code, idle = (
        trial.run(excerpt(np.concatenate([noise(1000, rng), middle, noise(1000, rng)])))
        for middle in (burst, np.zeros_like(burst))
    )
    assert code.alignment.starts[0] % 32 == 1000 % 32
    assert idle.alignment is None


def test_repeats_and_noisy_idle_fill_are_not_novel():
    words = noise((100, 80), np.random.default_rng(1))
    words[20:30] = words[0] ^ np.eye(10, 80, dtype=np.uint8)
    words[90] = words[60]
    is_novel = _are_novel(excerpt(words.reshape(-1)).bits, 80 * np.arange(100), 80, 8)
    assert np.flatnonzero(~is_novel).tolist() == [*range(20, 30), 90]


def test_short_words_that_recur_by_chance_are_novel():
    tape = excerpt(noise(3000, np.random.default_rng(0)))
    assert _are_novel(tape.bits, np.arange(0, 2000, 4), 4, 8)[:480].all()


def test_a_checks_hardest_bit_is_found_as_by_numpy():
    rng = np.random.default_rng(4)
    checks, rates = rng.random((30, 131)) < 0.03, rng.random(130)
    assert np.array_equal(_hardest(gf2.pack(checks), rates), (checks[:, :130] * rates).max(axis=1))
