import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.earning import Accounts
from blindfec.coding.judging.relations import Relations
from support.streams import encoded, noise, random_generator

BITS = 48


def kept_share(entries, rng):
    """Of the checks that words drawn from the entries obey."""
    words = entries[rng.integers(len(entries), size=2000)]
    sample = Sample(gf2.pack(np.pad(words, ((0, 0), (0, 1)), constant_values=1)), BITS, BITS)
    relations = Relations.of(gf2.null_space(sample.rows, BITS + 1), BITS)
    return len(Accounts(sample, np.ones(len(sample), bool), relations).unlisted(relations.ties)) / len(relations.ties)


def test_a_list_that_leaves_few_checks_is_no_code_though_they_skip_some_bits():
    rngs = map(np.random.default_rng, range(100))
    assert not any(kept_share(noise((BITS - 3, BITS), rng), rng) for rng in rngs)


@pytest.mark.parametrize("seed", range(3))
def test_entries_that_drift_in_the_same_bits_are_no_code(seed):
    rng = np.random.default_rng(seed)
    entries = noise((20, BITS), rng)
    assert kept_share(np.vstack([entries, entries ^ (np.arange(BITS) < 2)]).astype(np.uint8), rng) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_list_of_more_codewords_than_message_bits_shows_the_code(seed):
    rng = np.random.default_rng(seed)
    entries = encoded(random_generator(BITS, 24, rng), noise((40, 24), rng)).reshape(-1, BITS)
    assert kept_share(entries, rng) == 1
