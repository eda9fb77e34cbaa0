import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import extents, listed, packed, tiled
from blindfec.coding.algebra.spans import generators, shortest_form
from blindfec.coding.check import Check
from support import plain
from support.streams import noise


@pytest.mark.parametrize(("count", "span"), [(1, 5), (12, 24), (40, 64), (50, 70)])
def test_the_shortest_form_spans_all_checks_within_any_range(count, span):
    bits = noise((count, span + 1), np.random.default_rng(span))
    short = shortest_form(gf2.pack(bits), span)
    assert plain.same_space(gf2.unpack(short, span + 1), bits)
    first, stop = extents(short, span)
    assert len(set(first)) == len(set(stop)) == len(short) == count
    for low, high in [(0, span - 3), (2, span), (span // 6, span - span // 6)]:
        outside = np.delete(bits[:, :span], np.s_[low:high], axis=1)
        assert ((first >= low) & (stop <= high)).sum() == count - plain.rank(outside)


@pytest.mark.parametrize(
    ("family", "period"),
    [([Check((0, 1, 3, 4, 5), 1)], 2), ([Check((0, 2, 4, 6), 0), Check((1, 2, 3, 7, 8), 1)], 3)],
)
def test_one_check_stands_for_each_family_of_repeats(family, period):
    repeats = gf2.unpack(tiled(packed(family, 70), 70, period, 70), 71)
    mixed = noise((len(repeats) + 20, len(repeats)), np.random.default_rng(0)) @ repeats % 2
    found = generators(gf2.pack(mixed), 70, period)
    assert len(found) == len(family)
    assert plain.same_space(gf2.unpack(tiled(found, 70, period, 70), 71), repeats)
    assert max(check.positions[-1] - check.positions[0] for check in listed(found, 70)) <= 7
