import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample, tiled
from blindfec.coding.judging.lengths import MULTIPLE, length_doubt
from blindfec.coding.judging.verdict import Verdict

SPAN = 48
K7_CHECK = np.isin(np.arange(SPAN + 1), [0, 1, 2, 6, 7, 8, 9, 11, 12, 13])


@pytest.mark.parametrize(
    ("values", "least", "doubt"), [((1, 1, 1), 2, MULTIPLE), ((1, 0, 1), 2, ""), ((1, 1, 1), 6, "")]
)
def test_chained_checks_that_repeat_within_their_period_do_not_stand(values, least, doubt):
    rows = np.array([np.roll(K7_CHECK, 2 * step) for step in range(3)], np.uint8)
    rows[:, SPAN] = values
    checks = tiled(gf2.pack(rows), SPAN, 6, SPAN)
    sample = Sample(gf2.zeros(0, SPAN + 1), 6, SPAN)
    assert length_doubt(Verdict(6, SPAN, checks, checks), sample, range(least, 2049)) == doubt
