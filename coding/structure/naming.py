"""What an analyst would write down about a code, taken from its checks alone."""

from typing import Any

from blindfec.coding.check import Check
from blindfec.coding.structure.block_names import describe_block, describe_sparse
from blindfec.coding.structure.convolutional_names import describe_convolutional


def describe(length: int, checks: list[Check], *, is_masked: bool = False) -> dict[str, Any]:
    """The optional fields of a result that its independent checks prove. Any of them may be missing.

    They are `name`, `generator_polynomial`, `reed_solomon`, `generators`, `constraint_length`, `inverted`, `polys`,
    `circulant_size` and `notes`. Where checks reach across words, each starts in the first word and none
    is a sum of shifts of the others. Masked checks lack the bits that the payload fixes or copies.
    """
    if not checks:
        return {}
    if any(check.positions[-1] >= length for check in checks):
        return describe_convolutional(length, checks)
    return describe_sparse(checks, is_masked=True) if is_masked else describe_block(length, checks)
