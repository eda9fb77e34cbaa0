import math

import pytest

from blindfec.coding.settings import MAX_LENGTH, Settings


@pytest.mark.parametrize(
    ("options", "subject"),
    [
        ({"min_length": 1}, "length"),
        ({"min_length": 9, "max_length": 8}, "9:8"),
        ({"max_length": MAX_LENGTH + 1}, "length"),
        ({"offset": -1}, "offset"),
        ({"seed": -1}, "seed"),
        *[({"false_alarm": value}, "false-alarm") for value in (0, 1, math.nan)],
        *[({"effort": value}, "effort") for value in (0, math.inf, math.nan)],
        ({"method": "guess"}, "method"),
        ({"dimension": 4}, "paper"),
        *[({"method": "paper", "max_length": 8, "dimension": value}, "1 to 7") for value in (0, 8)],
    ],
    ids=str,
)
def test_a_bad_setting_is_named(options, subject):
    with pytest.raises(ValueError, match=subject):
        Settings(**options)


def test_only_equal_bounds_give_the_length():
    assert Settings(2, 2).has_length
    assert Settings(MAX_LENGTH, MAX_LENGTH).has_length
    assert not Settings().has_length
