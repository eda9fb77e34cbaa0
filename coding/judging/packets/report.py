"""From a verdict on packets to the fields of a result."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.evidence import MARGIN_BITS
from blindfec.coding.codes.checksums import MAX_CRC_WIDTH, ByteSum, Checksum, Crc
from blindfec.coding.codes.standards import MODE_S, MODE_S_NAME, plain_crc_name, polynomial_name
from blindfec.coding.judging.packets.claims import Claim
from blindfec.coding.judging.packets.remains import sign_of_more
from blindfec.coding.judging.packets.tally import Tally
from blindfec.coding.judging.packets.verdict import LEAST_SHARE, RIVAL_MARGIN, PacketVerdict
from blindfec.coding.judging.report import rate
from blindfec.coding.structure.families import PolynomialForm

# A checksum with less evidence than this is not worth a mention.
LIKELY_BITS = 6
# What a CRC of each width takes to prove, if its constants are not plain.
ENOUGH_PACKETS = ((32, 4), (16, 6), (8, 12))

ONE_LENGTH = "Packets of one length cannot separate init from xorout. Other lengths may need another pair."
FEW_LENGTHS = "These lengths do not fully separate init from xorout. Other lengths may need another pair."
PLAINER = "The first {} bits do not change. Without them, the same packets pass {}."
LENGTHS = "The packets have {} lengths. The length, dimension and checks are those of the commonest."
MINORITY = "Few of the packets pass, so the others may have another checksum."
CARRIES = "Only the lowest bit of a sum is a parity check."


def checksum_fields(claim: Claim) -> dict[str, Any]:
    checksum = claim.fit.checksum
    if isinstance(checksum, ByteSum):
        return {"name": checksum.name, "byte_sum": checksum.fields()}
    model = {"crc": checksum.fields()} if checksum.placement.width <= MAX_CRC_WIDTH else {}
    return {"name": _crc_name(checksum, claim.places.length), **model}


def is_usual(claim: Claim) -> bool:
    """Whether it is plainly a packet's checksum, and not what another code's words happen to obey."""
    checksum = claim.fit.checksum
    return bool(checksum.name or not checksum.placement.width % 8)


def report(verdict: PacketVerdict, tally: Tally, count: int) -> dict[str, Any]:
    """All but the offset. `count` includes packets that were let go before the checksum was proved."""
    claim, checksum = verdict.proved, tally.checksum
    assert claim is not None
    length = tally.passing.most_common(1)[0][0]
    (matrix, values), words = checksum.parities(length), tally.counts[length]
    checks = [
        {"positions": np.flatnonzero(row).tolist(), "value": int(value), "words": words, "failures": int(failures)}
        for row, value, failures in zip(matrix, values, tally.failures[length], strict=True)
    ]
    is_minor = tally.passing.total() < LEAST_SHARE * tally.counts.total()
    dimension, more = length - len(checks), MINORITY if is_minor else sign_of_more(claim)
    lines, is_in_order = [line for _, line in tally.failing], checksum.placement.is_in_order
    optional = {
        "generator_polynomial": isinstance(checksum, Crc) and is_in_order and hex(checksum.generator),
        "constant_bits": length == tally.length and _constant_bits(claim, tally),
        "uncoded_bits": np.setdiff1d(np.arange(length), checksum.placement.positions(length)).tolist(),
        "notes": [*_notes(verdict, claim, tally), *filter(None, [more])],
    }
    return {
        "status": "partial" if more else "complete",
        "kind": "block",
        "length": length,
        "dimension": dimension,
        "rate": rate(dimension, length),
        **checksum_fields(claim),
        **{name: value for name, value in optional.items() if value},
        "packets": {
            "count": count,
            "passing": tally.passing.total(),
            "failing": [number for number, _ in tally.failing],
            **({"failing_lines": lines} if lines and all(lines) else {}),
        },
        "bit_error_rate": float(f"{1 - (tally.passing[length] / words) ** (1 / length):.3g}"),
        "bits": sum(length * count for length, count in tally.counts.items()),
        "checks": sorted(checks, key=lambda check: (check["positions"][0], check["positions"][-1])),
    }


def reason(verdict: PacketVerdict, count: int, different: int) -> str:
    """Why no checksum is proved."""
    best, packets = verdict.best, f"the {count:,} packet{'s' * (count > 1)}"
    if best and best.evidence >= LIKELY_BITS:
        if verdict.impostor:
            return f"No CRC, byte sum or XOR is proved: {packets} look more like {verdict.impostor}."
        each = max(1, best.evidence + best.cost) / len(best.witnesses)
        more = max(1, math.ceil(max(verdict.shortfall, RIVAL_MARGIN * verdict.is_rivalled) / each))
        doubt = "another checksum fits about as well" if verdict.shortfall <= 0 else "that may be chance"
        advice = f"{more} more different packet{'s' * (more > 1)} should tell"
        seen = f"{len(best.fit.passing)} different ones of {packets} pass {_spelt(best.fit.checksum)}"
        return f"{seen}, but {doubt}: {advice}."
    lacking = [f"{needed - different} for {width} bits" for width, needed in ENOUGH_PACKETS if needed > different]
    if lacking:
        return f"No CRC, byte sum or XOR is proved by {packets}. A CRC needs more different ones: {', '.join(lacking)}."
    return f"No CRC, byte sum or XOR fits {packets}."


def _constant_bits(claim: Claim, tally: Tally) -> list[dict[str, int]]:
    """None where the packets are so few that chance would fix some."""
    if sum(packet.length == tally.length for packet in claim.witnesses) < MARGIN_BITS:
        return []
    ones, count = np.ravel(tally.ones).tolist(), tally.passing[tally.length]
    return [{"position": index, "value": each // count} for index, each in enumerate(ones) if each in (0, count)]


def _spelt(checksum: Checksum) -> str:
    if isinstance(checksum, ByteSum):
        return f"a {checksum.name}"
    model = checksum.model
    constants = f"init {model.init:#x}, xorout {model.xorout:#x}" + ", reflected" * model.reflect_in
    return checksum.name or f"{polynomial_name(checksum.generator)}, {constants}"


def _crc_name(crc: Crc, length: int) -> str:
    width = crc.placement.width
    if crc.name or crc.model == MODE_S:
        return crc.name or MODE_S_NAME
    form = PolynomialForm(crc.generator, crc.placement.size(length) + width, extended=False)
    if width > MAX_CRC_WIDTH:
        return form.family_name() or form.plain_name()
    # Most CRCs are some Hamming or BCH code shortened, but only one that is used as such is called so.
    family = form.family_name() if crc.placement.is_in_order and not (crc.init or crc.constant) else None
    is_code = family and "expurgated" not in family and (width % 8 or "BCH" in family)
    return family if family and is_code else plain_crc_name(crc.generator)


def _notes(verdict: PacketVerdict, claim: Claim, tally: Tally) -> Iterator[str]:
    checksum, lengths = claim.fit.checksum, [length for length, count in tally.passing.items() if count]
    if len(tally.counts) > 1:
        yield LENGTHS.format(len(tally.counts))
    if verdict.plainer:
        yield PLAINER.format(verdict.plainer.placement.skip, _spelt(verdict.plainer.fit.checksum))
    if isinstance(checksum, ByteSum):
        yield from [CARRIES] * (checksum.operation != "xor")
    elif checksum.placement.width <= MAX_CRC_WIDTH:
        # Constants that differ by a multiple of the generator over this factor agree on every such length.
        step = math.gcd(*(length - lengths[0] for length in lengths))
        hidden, harmless = (polynomials.gcd(1 << size | 1, checksum.generator) for size in (step, math.gcd(step, 8)))
        if not step:
            yield ONE_LENGTH
        elif hidden != harmless:
            yield FEW_LENGTHS
