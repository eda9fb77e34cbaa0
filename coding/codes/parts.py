"""The parts of links that standards and radio chips have given a name. Any mix of them may occur."""

from typing import NamedTuple

from blindfec.coding.algebra.fields import Field
from blindfec.coding.algebra.registers import Recurrence
from blindfec.coding.codes.reed_solomon import CCSDS_FIELD, CCSDS_STEP, ReedSolomonCode


class SyncWord(NamedTuple):
    bits: str
    stride: int = 1
    """Above 1, the word is the first row of a block interleaver with so many rows."""
    skip: int = 0
    """The bits of its rows before the frame's."""


def _ao40(size: int) -> str:
    return "".join(map(str, Recurrence((4, 7), "1111111").bits(size)))


SYNC_WORDS = {
    name: SyncWord(f"{int(digits, 16):0{4 * len(digits)}b}")
    for name, digits in {
        "AMSAT Phase 3": "3915ED30",
        "CCSDS": "1ACFFC1D",
        "CCSDS, rate 1/2": "034776C7272895B0",
        "CC11xx": "D391D391",
        "GOMspace": "930B51DE",
        "GOMspace U482C": "C3AA6655",
        "IRIG 106": "FE6B2840",
        "NGHam": "5DE62A7E",
    }.items()
} | {"AO-40": SyncWord(_ao40(65), 80, 65), "AO-40, short": SyncWord(_ao40(52), 51, 80)}

WHITENINGS = {
    "CCSDS": Recurrence((1, 3, 5, 8), "11111111"),
    "PN9": Recurrence((4, 9), "111111111"),
    "DVB": Recurrence((14, 15), "000000111111011"),
}

SELF_SYNCHRONISING = {
    "G3RUH": {"delays": [12, 17], "constant": 0},
    "V.35": {"delays": [3, 20], "constant": 1, "counter": {"reset_delays": [1, 9], "modulus": 32}},
}

# On the 24 bits of a length field: 12 of parity, and then the value.
GOLAY_LENGTH_CHECKS = [
    f"{1 << 23 - index | row:06x}"
    for index, row in enumerate((0x8ED, 0x1DB, 0x3B5, 0x769, 0xED1, 0xDA3, 0xB47, 0x68F, 0xD1D, 0xA3B, 0x477, 0xFFE))
]

# At their full length. Those of CCSDS, and those of DVB and most libraries.
REED_SOLOMON = [
    code
    for parity in (32, 16)
    for code in (
        *(
            ReedSolomonCode(Field(CCSDS_FIELD), 255, 255 - parity, 128 - parity // 2, CCSDS_STEP, is_dual)
            for is_dual in (False, True)
        ),
        *(ReedSolomonCode(Field(0x11D), 255, 255 - parity, first_root) for first_root in (0, 1)),
    )
]
