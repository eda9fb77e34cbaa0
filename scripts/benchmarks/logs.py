"""Logs as they come off the air, and checksums that the search has no model of."""

import binascii
import functools
import hashlib
import json
import operator
import zlib
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks import sensors
from benchmarks.sensors import Bodies, Seal

FURTHER_PACKETS = 50
WORDS = ("the", "relay", "is", "open", "closed", "battery", "low", "door", "alarm", "test", "CQ", "de", "73", "ok")

Log = tuple[list[bytes], list[bytes]]
"""The packets that were received, and those that came next."""


def text_bodies(count: int, rng: Generator) -> list[bytes]:
    return [" ".join(rng.choice(WORDS, rng.integers(2, 9))).encode() for _ in range(count)]


def json_bodies(count: int, rng: Generator) -> list[bytes]:
    readings = rng.normal(20, 8) + np.cumsum(rng.normal(0, 0.2, count))
    return [json.dumps({"n": n, "t": round(t, 1)}).encode() for n, t in enumerate(readings, int(rng.integers(2000)))]


def typed_bodies(count: int, rng: Generator) -> list[bytes]:
    """Several sensors in turn, each with a length byte."""
    kinds = [iter(sensors.sensor_bodies(count, rng)) for _ in range(rng.integers(2, 5))]
    return [bytes([len(body := next(kinds[kind]))]) + body for kind in rng.integers(len(kinds), size=count)]


BODIES: tuple[Bodies, ...] = (
    *(sensors.random_bodies, sensors.mixed_bodies, sensors.sensor_bodies, sensors.plain_sensor_bodies),
    *(text_bodies, json_bodies, typed_bodies),
)


def known_check(rng: Generator) -> Seal:
    models = [*sensors.catalogue().values()]
    own = sensors.random_crc(int(rng.choice([8, 16, 16, 24, 32])), rng)
    return (own, own, models[rng.integers(len(models))].seal(), sensors.random_sum(rng))[rng.integers(4)]


def _sent(seal: Seal, rng: Generator) -> Log:
    count = int(24 * 8 ** rng.random())
    packets = [*map(seal, BODIES[rng.integers(len(BODIES))](count + FURTHER_PACKETS, rng))]
    return packets[:count], packets[count:]


def plain(rng: Generator) -> Log:
    return _sent(known_check(rng), rng)


def _wrapped(head: Callable[[], bytes], tail: Callable[[], bytes], rng: Generator) -> Log:
    seal = known_check(rng)
    return _sent(lambda body: head() + seal(body) + tail(), rng)


def behind_a_preamble(rng: Generator) -> Log:
    preamble = b"\xaa" * int(rng.integers(1, 6)) + rng.bytes(2)
    return _wrapped(lambda: preamble, bytes, rng)


def behind_a_header(rng: Generator) -> Log:
    size = int(rng.integers(1, 5))
    return _wrapped(lambda: rng.bytes(size), bytes, rng)


def before_a_trailer(rng: Generator) -> Log:
    tails = (lambda: b"\r\n", lambda: bytes(2), lambda: b"\x7e", lambda: bytes([rng.integers(60, 90)]))
    return _wrapped(bytes, tails[rng.integers(len(tails))], rng)


def damaged(rng: Generator) -> Log:
    received, further = plain(rng)
    return sensors.damaged(received, 1 / 3, rng), further


def repeated_and_damaged(rng: Generator) -> Log:
    received, further = plain(rng)
    copies = int(rng.integers(2, 13))
    return sensors.damaged([packet for packet in received[:40] for _ in range(copies)], 1 / 3, rng), further


def cut_short(rng: Generator) -> Log:
    received, further = plain(rng)
    return [packet[: rng.integers(2, len(packet))] if rng.random() < 0.2 else packet for packet in received], further


def among_strays(rng: Generator) -> Log:
    """Up to a fifth are another protocol's, with a check of their own."""
    (received, further), strays = plain(rng), plain(rng)[0]
    for stray in strays[: rng.integers(1, len(received) // 4)]:
        received.insert(rng.integers(len(received)), stray)
    return received, further


def with_addresses(rng: Generator) -> Log:
    """Two in five have one of a few addresses XORed into their CRC."""
    model = sensors.random_model(int(rng.choice([16, 24])), rng)
    received, further = _sent(model.seal(), rng)
    addresses = [*rng.integers(1, 1 << model.width, rng.integers(2, 9)).tolist()]
    return [
        (int.from_bytes(packet) ^ int(rng.choice(addresses)) * (rng.random() < 0.4)).to_bytes(len(packet))
        for packet in received
    ], further


def _fletcher(body: bytes, modulus: int) -> bytes:
    sums = np.cumsum([*body])
    return bytes([sums[-1] % modulus, sums.sum() % modulus])


def _internet(body: bytes) -> bytes:
    return (0xFFFF - int.from_bytes(body + bytes(len(body) % 2)) % 0xFFFF).to_bytes(2)


def _keyed_digest(body: bytes) -> bytes:
    key, digest = 0x5412, 0
    for bit in np.unpackbits(np.frombuffer(body, np.uint8)).tolist():
        digest, key = digest ^ key * bit, key >> 1 ^ 0x8810 * (key & 1)
    return digest.to_bytes(2)


def _whitened(packet: bytes) -> bytes:
    return bytes(map(operator.xor, packet, hashlib.shake_128().digest(len(packet))))


def _in_blocks(body: bytes) -> bytes:
    blocks = [body[start : start + 8] for start in range(0, len(body), 8)]
    return b"".join(map(sensors.catalogue()["CRC-16/DNP"].seal(), blocks))


FOREIGN: dict[str, Seal] = {
    "none": lambda body: body,
    "Fletcher-16": lambda body: body + _fletcher(body, 255),
    "Fletcher modulo 256": lambda body: body + _fletcher(body, 256),
    "Adler-32": lambda body: body + zlib.adler32(body).to_bytes(4),
    "the Internet checksum": lambda body: body + _internet(body),
    "a sum with its carries": lambda body: body + bytes([sum(body) % 255]),
    "a sum of nibbles": lambda body: body + bytes([sum(int(digit, 16) for digit in body.hex()) % 256]),
    "a sum of 7 bits": lambda body: body + bytes([sum(body) % 128]),
    "a sum of 16-bit words": lambda body: body + (sum(body[::2]) * 256 + sum(body[1::2]) & 0xFFFF).to_bytes(2),
    "an XOR in hex digits": lambda body: body + b"*%02X" % functools.reduce(operator.xor, body),
    "a keyed digest": lambda body: body + _keyed_digest(body),
    "a hash": lambda body: body + hashlib.sha256(body).digest()[:2],
    "half a CRC": lambda body: body + binascii.crc_hqx(body, 0).to_bytes(2)[1:],
    "a CRC that skips a byte": lambda body: body + binascii.crc_hqx(body[:2] + body[3:], 0).to_bytes(2),
    "a CRC under whitening": lambda body: _whitened(body + binascii.crc_hqx(body, 0).to_bytes(2)),
    "a CRC for each block": _in_blocks,
}


def foreign(name: str, rng: Generator) -> Log:
    received, further = _sent(FOREIGN[name], rng)
    return sensors.damaged(received, rng.choice([0, 0, 1 / 3]), rng), further


def within_the_payload(name: str, rng: Generator) -> list[bytes]:
    """Packets whose bodies obey all that those of `foreign` do, for the same `rng`: each is the sum of three."""
    bodies, sums = _sent(bytes, rng)[0], []
    for body in bodies:
        alike = [other for other in bodies if len(other) == len(body)]
        first, second = (int.from_bytes(alike[index]) for index in rng.integers(len(alike), size=2))
        sums.append((int.from_bytes(body) ^ first ^ second).to_bytes(len(body)))
    return [*map(FOREIGN[name], sums)]


HARDSHIPS: dict[str, Callable[[Generator], Log]] = {
    each.__name__.replace("_", " "): each
    for each in (
        *(plain, behind_a_preamble, behind_a_header, before_a_trailer),
        *(damaged, repeated_and_damaged, cut_short, among_strays, with_addresses),
    )
}
