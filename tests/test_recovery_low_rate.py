"""Random codes of very low rate, whose parts pass many checks by count alone."""

import numpy as np
import pytest

from benchmarks.shapes import RATES, of_any_shape
from support import plain
from support.chain import events
from support.streams import encoded, noise, noisy, random_generator

WORDS = 2500


def result_of(length, dimension, sync, seed, **options):
    """One parity bit is always 0, so the payload does not look random."""
    rng = np.random.default_rng(seed)
    generator = random_generator(length, dimension, rng)
    generator[:, length // 2 + 1] = 0
    words = encoded(generator, noise((WORDS, dimension), rng)).reshape(WORDS, length)
    sent = np.hstack([np.tile(noise(sync, rng), (WORDS, 1)), words]).astype(np.uint8)
    result = events(noisy(sent.ravel(), 0.005, rng), effort=0.3, **options)[-1]
    return result, length - plain.rank(generator)


@pytest.mark.parametrize("seed", range(3))
def test_the_halves_of_a_word_are_no_table(seed):
    result, checks = result_of(60, 12, 0, seed, min_length=60, max_length=60)
    assert (result["status"], len(result["checks"]) + len(result["constant_bits"])) == ("complete", checks)


@pytest.mark.parametrize(("length", "dimension", "sync"), [(96, 7, 0), (64, 8, 0), (96, 7, 16), (60, 6, 16)])
def test_a_fraction_of_the_period_is_not_the_code(length, dimension, sync):
    """So few messages may also give no code."""
    assert {result_of(length, dimension, sync, seed)[0]["length"] for seed in range(2)} - {None} == {length + sync}


@pytest.mark.parametrize("seed", range(3))
def test_a_half_that_follows_from_the_other_is_heard_too(seed):
    assert result_of(96, 5, 0, seed)[0]["length"] in (96, None)


@pytest.mark.parametrize("seed", [406, 426, 828, 832, 853, 2073, 47204, 47233, 47600])
def test_few_message_bits_of_a_real_payload_give_no_wrong_cut_or_period(seed):
    assert of_any_shape(RATES[0], seed)[0] == "missed"


def test_a_light_check_that_such_a_code_may_have_leaves_the_result_partial():
    assert of_any_shape(RATES[2], 421)[1].endswith("partial with 28 checks")


def test_a_few_checks_that_one_part_passes_only_by_chance_do_not_beat_the_whole_word():
    assert of_any_shape(RATES[0], 4140)[0] == "right"
