"""Encoders for any payload, and the grade of a result. None of the product's code is used."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.random import Generator

from benchmarks.transmitter import gallager_code, random_bits
from benchmarks.truth import Bits, Fields, Span, as_number, checks_in

Grade = Literal["right", "missed", "wrong"]
SYNC_BITS = 8


@dataclass
class Sender:
    length: int
    dimension: int
    error_rate: float
    encode: Callable[[Bits], Bits]
    parities: list[int] = field(default_factory=list)
    """The positions that a block code's checks determine. A check on the others alone is the payload's."""
    family: str = ""
    """A pattern that the name must hold, if there is a name."""
    row: int = 0
    """The length of each word, if several make up a cycle."""


def _numbers(rows: Bits) -> list[int]:
    return [int("".join(map(str, row)), 2) for row in rows]


def block(generator: Bits, error_rate: float, family: str = "", word: Bits | int = 0) -> Sender:
    dimension, length = generator.shape
    columns, message = _numbers(generator.T), []
    # A systematic code's message is where it stands alone.
    for position in sorted(range(length), key=lambda position: columns[position].bit_count() != 1):
        if columns[position] not in Span(columns[earlier] for earlier in message):
            message.append(position)

    def encode(bits: Bits) -> Bits:
        messages = bits[: len(bits) // dimension * dimension].reshape(-1, dimension)
        return ((messages.astype(np.float32) @ generator % 2).astype(np.uint8) ^ word).ravel()

    return Sender(length, dimension, error_rate, encode, sorted(set(range(length)) - set(message)), family)


def cyclic(length: int, polynomial: int) -> Bits:
    """Each message bit, followed by its remainder."""
    degree, rows, remainder = polynomial.bit_length() - 1, [], polynomial
    for power in range(degree, length):
        remainder ^= polynomial * (remainder >> degree) if power > degree else 1 << degree
        rows.append([int(digit) for digit in f"{1 << power | remainder:0{length}b}"])
        remainder <<= 1
    return np.array(rows[::-1], np.uint8)


def extended(generator: Bits) -> Bits:
    return np.hstack([generator, generator.sum(axis=1, keepdims=True) % 2]).astype(np.uint8)


def reed_muller(order: int, variables: int) -> Bits:
    points = np.array(list(itertools.product((0, 1), repeat=variables)), np.uint8).T
    terms = (term for degree in range(order + 1) for term in itertools.combinations(range(variables), degree))
    return np.array([points[list(term)].all(axis=0) for term in terms], np.uint8)


def systematic(length: int, dimension: int, rng: Generator) -> Bits:
    return np.hstack([np.eye(dimension, dtype=np.uint8), random_bits((dimension, length - dimension), rng)])


def ldpc(length: int, rng: Generator) -> Bits:
    """A Gallager code, with the message in the earliest positions that can carry it."""
    generator = np.eye(length, dtype=np.uint8)
    for size, row in sorted(Span(map(as_number, gallager_code(length, rng))).rows.items()):
        earlier = [position for position in range(size - 2) if row >> (position + 1) & 1]
        generator[size - 2] = np.bitwise_xor.reduce(generator[earlier], axis=0)
    return generator.T[generator.any(axis=0)]


def convolutional(taps: tuple[int, ...], kept: tuple[int, ...], error_rate: float) -> Sender:
    """`kept` is the puncturing of the outputs as they are sent."""
    width = max(taps).bit_length()

    def encode(bits: Bits) -> Bits:
        outputs = [np.convolve(bits, [int(digit) for digit in f"{tap:0{width}b}"])[: len(bits)] % 2 for tap in taps]
        sent = np.column_stack(outputs).ravel().astype(np.uint8)
        return sent[np.resize(np.array(kept, bool), len(sent))]

    return Sender(sum(kept), len(kept) // len(taps), error_rate, encode, family="convolutional")


def rds(rng: Generator) -> Sender:
    """Four words, each with an offset word of its own. The first always names the station."""
    offsets = np.array([[int(digit) for digit in f"{word:026b}"] for word in (0x0FC, 0x198, 0x168, 0x1B4)], np.uint8)
    sender = block(np.kron(np.eye(4, dtype=np.uint8), cyclic(26, 0x5B9)), 0.003, "cyclic", offsets.ravel())
    station, encode = random_bits(16, rng), sender.encode

    def with_station(bits: Bits) -> Bits:
        rest = bits[: len(bits) // 48 * 48].reshape(-1, 48)
        return encode(np.hstack([np.tile(station, (len(rest), 1)), rest]).ravel())

    sender.encode, sender.row = with_station, 26
    return sender


SENDERS: dict[str, Callable[[Generator], Sender]] = {
    "no code": lambda rng: Sender(1, 1, 0.002, lambda bits: bits),
    "Hamming (12,8)": lambda rng: block(cyclic(12, 0x13), 0.005, "Hamming"),
    "Golay (24,12)": lambda rng: block(extended(cyclic(23, 0xC75)), 0.005, "Golay"),
    "BCH (32,21)": lambda rng: block(extended(cyclic(31, 0x769)), 0.003, "BCH"),
    "BCH (63,51)": lambda rng: block(cyclic(63, 0x1539), 0.002, "BCH"),
    "Reed-Muller (32,6)": lambda rng: block(reed_muller(1, 5), 0.005, "Reed-Muller"),
    "CRC-16 (224,208)": lambda rng: block(cyclic(224, 0x11021), 0.0005, "CRC-16"),
    "random (96,48)": lambda rng: block(systematic(96, 48, rng), 0.003, "^$"),
    "LDPC (204,104)": lambda rng: block(ldpc(204, rng), 0.002, "LDPC"),
    "product (105,44)": lambda rng: block(np.kron(cyclic(7, 0xB), cyclic(15, 0x13)), 0.003, "product"),
    "K=7": lambda rng: convolutional((0o171, 0o133), (1, 1), 0.01),
    "K=7, rate 3/4": lambda rng: convolutional((0o171, 0o133), (1, 1, 0, 1, 1, 0), 0.003),
    "RDS (104,64)": rds,
}

_MOTHERS = {3: (0o7, 0o5), 5: (0o23, 0o33), 7: (0o171, 0o133), 9: (0o753, 0o561)}
_PUNCTURING = {"1/2": "11", "2/3": "1101", "3/4": "110110", "5/6": "1101100110", "7/8": "11010101100110"}
# K=7 at rate 3/4 is among the senders already.
_RATES = {3: ["1/2"], 5: ["1/2", "2/3", "3/4"], 7: ["1/2", "2/3", "5/6", "7/8"], 9: ["1/2", "2/3", "3/4"]}


def _punctured(width: int, rate: str) -> Callable[[Generator], Sender]:
    return lambda rng: convolutional(_MOTHERS[width], tuple(map(int, _PUNCTURING[rate])), 0.003)


ENCODERS = {f"K={width}, rate {rate}": _punctured(width, rate) for width, rates in _RATES.items() for rate in rates}
ALL_SENDERS = SENDERS | ENCODERS


def is_true(check: tuple[tuple[int, ...], int], sent: Bits, length: int, offset: int) -> bool:
    """Whether it holds in every word as it was sent."""
    positions, value = check
    starts = np.arange(offset, len(sent) - max(positions), length)
    return not (np.bitwise_xor.reduce([sent[starts + position] for position in positions]) != value).any()


def _is_cycle_ambiguous(sender: Sender, sent: Bits, found: int, offset: int) -> bool:
    """Where a second word of a cycle is constant, nothing says which of them begins it."""
    if not sender.row or (found - offset) % sender.row:
        return False
    firsts = sent[np.arange(found, len(sent) - sender.row, sender.length)[:, None] + np.arange(sender.row)]
    return bool((firsts == firsts[0]).all())


def _parity_rank(checks: list[tuple[int, ...]], sender: Sender) -> int:
    return len(Span(sum(1 << p for p in positions if p in sender.parities) for positions in checks).rows)


def grade(events: list[Fields], sender: Sender, sent: Bits, offset: int) -> tuple[Grade, str]:
    """Whether the events of a run give the sender's code, a true part of it or nothing, or something else. And why."""
    lock: Fields = {}
    for event in events:
        lock = event if event["event"] == "lock" else lock
        if event["event"] == "check" and not is_true(*checks_in([event]), sent, lock["length"], lock["offset"]):
            return "wrong", "a false check event"
        if event["event"] == "check" and sender.length == 1:
            return "wrong", "a check event"
    results = [event for event in events if event["event"] == "result" and event["checks"]]
    if not results:
        return ("right", "") if sender.length == 1 else ("missed", events[-1]["reason"])
    result, length = results[0], sender.length
    if (
        len(results) > 1
        or result["length"] != length
        or result["kind"] != ("block" if sender.parities else "convolutional")
    ):
        return "wrong", f"{[(each['kind'], each['length'], each['dimension']) for each in results]}"
    checks = checks_in(result["checks"])
    if not all(is_true(check, sent, length, result["offset"]) for check in checks):
        return "wrong", "a false check"
    name = result.get("name") or ""
    size = re.search(r"\((\d+),(\d+)\)", name)
    if name and not re.search(sender.family, name):
        return "wrong", name
    if size and "×" not in name and (int(size[1]), int(size[2])) != (length, result["dimension"]):
        return "wrong", name
    count = len(checks)
    if sender.parities:
        if result["offset"] != offset and not _is_cycle_ambiguous(sender, sent, result["offset"], offset):
            return "wrong", f"offset {result['offset']}, not {offset}"
        # Constant bits at the start of a word cannot be told from a sync word.
        alone = {positions[0] for positions, _ in checks if len(positions) == 1}
        sync = next(position for position in range(length) if position not in alone)
        own = [positions for positions, _ in checks if positions[-1] >= sync * (sync >= SYNC_BITS)]
        if (count := _parity_rank(own, sender)) < len(own):
            return "wrong", f"{len(own) - count} of the payload's relations"
        # A parity bit that the payload keeps constant belongs with the constant bits, since nothing tells them apart.
        listed = [((bit["position"],), bit["value"]) for bit in result.get("constant_bits", [])]
        own += [bit[0] for bit in listed if is_true(bit, sent, length, result["offset"])]
        count = _parity_rank(own, sender)
    if count == length - sender.dimension:
        return "right", ""
    is_safe = count < length - sender.dimension and result["status"] == "partial"
    return "missed" if is_safe else "wrong", f"{result['status']} with {count} checks"
