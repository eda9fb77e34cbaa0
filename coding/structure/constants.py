"""Given a polynomial or an operation, the constants that most packets agree on."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from blindfec.coding.algebra.polynomials import reciprocal, to_bits
from blindfec.coding.algebra.remainders import Solutions, remainder, shifted_down
from blindfec.coding.codes.checksums import MAX_CRC_WIDTH, ByteSum, Checksum, Crc, Operation, byte_residues
from blindfec.coding.codes.placement import Packet, Placement
from blindfec.coding.codes.standards import crc_catalogue, known_crcs

# Constants are solved for from so many packets in turn, in case the first are damaged.
ANCHORS = 12
# Few designers pick both constants freely. Doing so fits any one stray packet of another length, which must not pay.
BOTH_FREE_BITS = 6
# So many lengths narrow `init` down as far as any more would.
LENGTHS = 12


class Fit(NamedTuple):
    checksum: Checksum
    cost: float
    """The bits that name it, but for its placement."""
    passing: frozenset[int]
    """By their index."""
    is_plain: bool
    """The constants are a catalogue's, or all zeros or ones."""


def crc_fits(placement: Placement, generator: int, packets: list[Packet]) -> Iterator[Fit]:
    """The plain constants first. Where one length leaves a choice, that of a plain `xorout` comes first."""
    width, ones = placement.width, (1 << placement.width) - 1
    clusters: dict[tuple[int, int], list[int]] = {}
    for index, packet in enumerate(packets):
        if size := placement.size(packet.length):
            clusters.setdefault((size, remainder(placement.word(packet), generator)), []).append(index)
    sizes = {size for size, _ in clusters}

    def fit(init: int, constant: int, cost: float, is_plain: bool) -> Fit:
        crc = Crc(placement, generator, init, constant)
        passing = frozenset(index for size in sizes for index in clusters.get((size, crc.residue(size)), ()))
        return Fit(crc, 0.5 + cost, passing, is_plain)

    for model in known_crcs().get(generator, ()):
        if (model.reflect_in, model.reflect_out) == (placement.reflect_in, placement.reflect_out):
            constant = reciprocal(model.xorout, width) if model.reflect_out else model.xorout
            yield fit(model.init, constant, 1 + math.log2(len(crc_catalogue()) + 1), True)
    naming = 2 + (math.log2(len(known_crcs())) if generator in known_crcs() else width - 1)
    yield from (fit(init, constant, naming + 3, True) for init in (0, ones) for constant in (0, ones))
    ranked = sorted(clusters, key=lambda key: -len(clusters[key]))
    every, solved = Solutions.all(generator), naming + width + 4
    for index, (size, residue) in enumerate(ranked[:ANCHORS]):
        if 2 * len(clusters[size, residue]) <= len(clusters[ranked[0]]):
            break
        if width > MAX_CRC_WIDTH:
            yield fit(0, residue, solved, False)
            continue
        yield from (fit(shifted_down(residue ^ each, size, generator), each, solved, False) for each in (0, ones))
        yield from (fit(init, residue ^ remainder(init << size, generator), solved, False) for init in (0, ones))
        inits, used = every, {size}
        for other, its_residue in ranked[index:] + ranked[:index]:
            if other not in used and len(used) < LENGTHS:
                narrower = inits.where(1 << size ^ 1 << other, residue ^ its_residue)
                inits, used = (narrower, used | {other}) if narrower else (inits, used)
        if len(inits.free) < width:
            constant = residue ^ remainder(inits.one << size, generator)
            yield fit(inits.one, constant, solved + BOTH_FREE_BITS + width - len(inits.free), False)


def sum_residues(placement: Placement, operation: Operation, packets: list[Packet]) -> dict[int, int]:
    """The constant that each packet implies, by its index."""
    sizes = {index: size for index, packet in enumerate(packets) if (size := placement.size(packet.length))}
    if not sizes:
        return {}
    width, longest = placement.width, max(sizes.values())
    words = {index: divmod(placement.word(packets[index]), 1 << width) for index in sizes}
    # Zeros behind a message change no sum.
    padded = [message << longest - sizes[index] + width | field for index, (message, field) in words.items()]
    return dict(zip(sizes, byte_residues(to_bits(padded, longest + width), width, operation).tolist(), strict=True))


def sum_fit(placement: Placement, operation: Operation, packets: list[Packet]) -> Fit:
    """A wide sum has no constant, or any byte sum behind a steady byte would be one."""
    residues = sum_residues(placement, operation, packets)
    constant = Counter(residues.values()).most_common(1)[0][0] if placement.width == 8 and residues else 0
    is_plain, passing = constant in (0, 0xFF), frozenset(index for index, each in residues.items() if each == constant)
    return Fit(ByteSum(placement, operation, constant), 3.5 + (2 if is_plain else 9), passing, is_plain)
