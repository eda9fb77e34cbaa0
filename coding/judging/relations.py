"""What some words obey, sorted into constant bits, copied bits, and the rest."""

from typing import NamedTuple, Self

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import check_weights, without_values


class Relations(NamedTuple):
    """A basis of a space of checks, lightest first."""

    constants: Rows
    copies: Rows
    ties: Rows
    """These tie three or more bits that vary."""

    @classmethod
    def of(cls, basis: Rows, span: int) -> Self:
        basis = basis[np.argsort(check_weights(basis, span), kind="stable")]
        keys = gf2.fingerprints(without_values(basis, span), span + 1)[:span]
        _, firsts, classes = np.unique(keys, return_index=True, return_inverse=True)
        partners = np.where(keys == 0, span, firsts[classes])
        positions = np.flatnonzero(partners != np.arange(span))
        plain = pairs(positions, partners[positions], span)
        is_odd = gf2.hashes(plain, gf2.fingerprints(basis, span + 1)) != 0
        plain[is_odd, span // 64] ^= np.uint64(1 << span % 64)
        ties = np.concatenate([plain, basis])
        ties = ties[gf2.independent(without_values(ties, span))[len(plain) :]]
        return cls(plain[keys[positions] == 0], plain[keys[positions] != 0], ties)

    @property
    def plain(self) -> Rows:
        return np.concatenate([self.constants, self.copies])

    @property
    def strongest(self) -> Rows:
        """The part to follow a code by."""
        return next((part for part in (self.ties, self.copies) if len(part)), self.constants)


def pairs(positions: Integers, partners: Integers, span: int) -> Rows:
    """Checks of value 0 on each position and its partner, or on the position alone where that is `span`."""
    bits = np.zeros((len(positions), span + 1), np.uint8)
    bits[np.arange(len(positions)), positions] = bits[np.arange(len(positions)), partners] = 1
    bits[:, span] = 0
    return gf2.pack(bits)
