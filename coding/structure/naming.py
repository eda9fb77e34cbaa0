"""What an analyst would write down about a code, taken from its checks alone."""

from typing import Any

from blindfec.coding.check import Check
from blindfec.coding.structure.block_names import describe_block
from blindfec.coding.structure.convolutional_names import describe_convolutional


def describe(length: int, checks: list[Check]) -> dict[str, Any]:
    """The optional fields of a result that its independent checks prove. Any of them may be missing.

    They are `name`, `generator_polynomial`, `generators`, `constraint_length`, `inverted`, `polys`,
    `circulant_size` and `notes`. Where checks reach across words, each starts in the first word and none
    is a sum of shifts of the others.
    """
    if not checks:
        return {}
    if any(check.positions[-1] >= length for check in checks):
        return describe_convolutional(length, checks)
    return describe_block(length, checks)
