"""Packets as sensors send them, under checksums that another library computes."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import anycrc
import numpy as np
from numpy.random import Generator

from benchmarks.truth import Fields

Bodies = Callable[[int, Generator], list[bytes]]
Seal = Callable[[bytes], bytes]


def random_bodies(count: int, rng: Generator) -> list[bytes]:
    size = int(rng.integers(6, 30))
    return [rng.bytes(size) for _ in range(count)]


def mixed_bodies(count: int, rng: Generator) -> list[bytes]:
    return [rng.bytes(int(size)) for size in rng.integers(4, 40, count)]


def _column(values: Any, size: int, order: Any = "big") -> list[bytes]:
    return [(int(value) % 256**size).to_bytes(size, order) for value in values]


def sensor_bodies(count: int, rng: Generator) -> list[bytes]:
    """An address, a counter, and two to four readings that drift."""
    order = rng.choice(["big", "little"])
    counter = rng.integers(1 << 16) + rng.integers(1, 4) * np.arange(count)
    columns = [[rng.bytes(int(rng.integers(1, 4)))] * count, _column(counter, int(rng.choice([1, 1, 2])), order)]
    for _ in range(rng.integers(2, 5)):
        step = int(rng.choice([3, 12]))
        columns.append(_column(rng.integers(200, 4000) + np.cumsum(rng.integers(-step, step + 1, count)), 2, order))
    return [b"".join(parts) for parts in zip(*columns, strict=True)]


def plain_sensor_bodies(count: int, rng: Generator) -> list[bytes]:
    """One to five fields of any kind, which may hardly change, or copy another."""
    columns = [[rng.bytes(int(rng.integers(1, 4)))] * count]
    for _ in range(rng.integers(1, 6)):
        size, start, earlier = int(rng.integers(1, 3)), rng.integers(1 << 16), columns[rng.integers(len(columns))]
        kinds = (
            _column(start + rng.integers(1, 11) * np.arange(count), size),
            _column(start + np.cumsum(rng.integers(-1, 2, count)), size, rng.choice(["big", "little"])),
            _column(start + np.cumsum(rng.integers(-9, 10, count)), size),
            _column([int(f"{value % 1000}", 16) for value in start + np.cumsum(rng.integers(-2, 3, count))], 2),
            _column(start ^ (rng.random(count) < 0.2) << rng.integers(8), 1),
            _column(rng.choice(rng.integers(1 << 16, size=3), count), 2),
            earlier,
            [bytes(byte ^ 0xFF for byte in part) for part in earlier],
        )
        columns.append(kinds[rng.integers(len(kinds))])
    return [b"".join(parts) for parts in zip(*columns, strict=True)]


class Model(NamedTuple):
    width: int
    poly: int
    init: int
    refin: bool
    refout: bool
    xorout: int

    def seal(self, order: Any = None, is_first: bool = False) -> Seal:
        crc, order = anycrc.CRC(**self._asdict()), order or ("little" if self.refout else "big")

        def sealed(body: bytes) -> bytes:
            field = crc.calc(body).to_bytes(self.width // 8, order)
            return field + body if is_first else body + field

        return sealed


def catalogue() -> dict[str, Model]:
    """Those that fill whole bytes."""
    whole = {name: model for name, model in anycrc.models.items() if not model.width % 8}
    return {name.replace("-", "/", 1).replace("CRC", "CRC-", 1): Model(*model[:6]) for name, model in whole.items()}


def random_model(width: int, rng: Generator) -> Model:
    def number() -> int:
        return int.from_bytes(rng.bytes(8)) >> 64 - width

    init, xorout = ([0, (1 << width) - 1, number()][rng.integers(3)] for _ in range(2))
    is_reflected = bool(rng.integers(2))
    return Model(width, number() | 1, init, is_reflected, is_reflected, xorout)


def random_crc(width: int, rng: Generator) -> Seal:
    """In either byte order, and one in four stands first."""
    return random_model(width, rng).seal(rng.choice(["big", "little"]), rng.random() < 0.25)


def random_sum(rng: Generator) -> Seal:
    constant = int(rng.choice([0, rng.integers(256)]))
    operation = (sum, lambda body: -sum(body), lambda body: functools.reduce(operator.xor, body))[rng.integers(3)]
    return lambda body: body + bytes([(operation(body) + constant * (operation is sum)) % 256])


def damaged(packets: list[bytes], share: float, rng: Generator) -> list[bytes]:
    """That share of them has one to three bit errors."""

    def flipped(packet: bytes) -> bytes:
        errors = sum(1 << int(bit) for bit in rng.choice(8 * len(packet), rng.integers(1, 4), replace=False))
        return (int.from_bytes(packet) ^ errors).to_bytes(len(packet))

    return [flipped(packet) if rng.random() < share else packet for packet in packets]


def passes(result: Fields, packet: bytes | str) -> bool:
    """Whether a packet, as bytes or as a text of bits, passes a result's `crc` or `byte_sum`."""
    bits = packet if isinstance(packet, str) else "".join(f"{byte:08b}" for byte in packet)
    model = result.get("crc") or result["byte_sum"]
    width, covered = model["width"], bits[slice(*model["covers"])]
    field = bits[model["field"] :][:width]
    if model["byte_order"] == "little":
        field = "".join(reversed(_octets(field)))
    if "crc" in result:
        return bitwise_crc(model, covered) == int(field, 2)
    step = -1 if model["reflect"] else 1
    octets, constant = [int(octet.ljust(8, "0")[::step], 2) for octet in _octets(covered)], int(model["constant"], 16)
    totals = {
        "sum": constant + sum(octets),
        "negated sum": constant - sum(octets),
        "xor": functools.reduce(operator.xor, octets, constant),
    }
    return totals[model["operation"]] % (1 << width) == int(field[::step], 2)


def _octets(bits: str) -> list[str]:
    return [bits[start : start + 8] for start in range(0, len(bits), 8)]


def bitwise_crc(model: Fields, covered: str) -> int:
    width, register = model["width"], int(model["init"], 16)
    for bit in "".join(octet[::-1] for octet in _octets(covered)) if model["reflect_in"] else covered:
        feedback = register >> width - 1 ^ int(bit)
        register = (register << 1) % (1 << width) ^ int(model["polynomial"], 16) * feedback
    return (int(f"{register:0{width}b}"[::-1], 2) if model["reflect_out"] else register) ^ int(model["xorout"], 16)
