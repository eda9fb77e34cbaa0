"""Codes that standards have given a name."""

from functools import cache
from typing import NamedTuple

from crccheck.crc import ALLCRCCLASSES


class CrcModel(NamedTuple):
    """The usual (Rocksoft) parameters, so the polynomial has no top bit."""

    width: int
    polynomial: int
    init: int
    xorout: int
    reflect_in: bool
    reflect_out: bool

    @property
    def generator(self) -> int:
        return 1 << self.width | self.polynomial


# The catalogue lacks it. Nothing else uses its polynomial.
MODE_S = CrcModel(24, 0xFFF409, 0, 0, False, False)
MODE_S_NAME = "CRC-24 (Mode S)"


@cache
def crc_catalogue() -> dict[CrcModel, str]:
    return {
        CrcModel(
            crc.width(), crc.poly(), crc.initvalue(), crc.xor_output(), crc.reflect_input(), crc.reflect_output()
        ): crc._names[0]
        for crc in ALLCRCCLASSES
    }


@cache
def known_crcs() -> dict[int, list[CrcModel]]:
    """The models of each generator."""
    models: dict[int, list[CrcModel]] = {}
    for model in (*crc_catalogue(), MODE_S):
        models.setdefault(model.generator, []).append(model)
    return models


def plain_crc_name(generator: int) -> str:
    width = generator.bit_length() - 1
    return f"CRC-{width}, polynomial {generator ^ 1 << width:#x}"


def polynomial_name(generator: int) -> str:
    """A CRC of which nothing else is known."""
    return MODE_S_NAME if generator == MODE_S.generator else plain_crc_name(generator)


# Generators in falling order, since systems send them in either. The commonest code comes first, and those
# without a name are the other textbook codes that punctured ones are made from.
CONVOLUTIONAL = {
    (0o171, 0o133): "NASA/CCSDS",
    (0o753, 0o561): "IS-95/UMTS",
    (0o33, 0o23): "GSM",
    (0o35, 0o23): "",
    (0o371, 0o247): "",
    (0o75, 0o53): "",
    (0o17, 0o15): "",
    (0o7, 0o5): "",
    (0o171, 0o165, 0o133): "LTE",
    (0o711, 0o663, 0o557): "IS-95/UMTS",
    (0o171, 0o145, 0o133, 0o133): "DAB",
}
