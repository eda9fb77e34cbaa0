"""Coded streams from komm's encoders, and a verdict on a result that needs only the clean bits."""

import komm
import numpy as np

from support import plain
from support.encoders import messages, with_crc

RDS_OFFSETS = (0x0FC, 0x198, 0x168, 0x1B4)


def encoded(generator, payload):
    return (payload.astype(np.float32) @ np.asarray(generator, np.float32) % 2).astype(np.uint8)


def random_generator(length, dimension, rng):
    parities = rng.integers(0, 2, (dimension, length - dimension))
    return rng.permutation(np.hstack([np.eye(dimension, dtype=int), parities]), axis=1)


def block_words(generator, count, rng, payload="random"):
    return encoded(generator, messages(payload, count, len(generator), rng))


def convolved(octals, count, rng, payload="random", puncturing=None):
    """Octal generators as radio people write them, with the newest bit highest."""
    width = max(int(octal, 8).bit_length() for octal in octals)
    code = komm.ConvolutionalCode([[int(f"{int(octal, 8):0{width}b}"[::-1], 2) for octal in octals]])
    bits = np.asarray(code.encode(messages(payload, count // 100, 100, rng).reshape(-1)), np.uint8)
    return bits if puncturing is None else bits[np.resize(np.array(puncturing, bool), len(bits))]


def product_words(row_generator, column_generator, count, rng):
    return block_words(np.kron(column_generator, row_generator), count, rng)


def rds_words(groups, rng):
    blocks = with_crc(messages("random", 4 * groups, 16, rng), 0x5B9).reshape(groups, 4, 26)
    blocks[:, :, 16:] ^= np.array([[word >> (9 - bit) & 1 for bit in range(10)] for word in RDS_OFFSETS], np.uint8)
    return blocks.reshape(groups, 104)


def noisy(bits, error_rate, rng):
    return bits.reshape(-1) ^ (rng.random(bits.size) < error_rate)


def noise(count, rng):
    return rng.integers(0, 2, count, dtype=np.uint8)


def wrong_checks(checks, clean, length, offset):
    """The checks that fail anywhere in the bits as they were before the channel."""
    clean = clean.reshape(-1)
    return [
        check
        for check in checks
        for starts in [np.arange(offset, len(clean) - check["positions"][-1], length)]
        if (clean[starts[:, None] + check["positions"]].sum(axis=1) % 2 != check["value"]).any()
    ]


def softened(bits, sigma, rng):
    return (2.0 * bits.reshape(-1) - 1 + sigma * rng.standard_normal(bits.size)).astype(np.float32)


def assert_whole_code(found, clean, length, count, lead=0):
    """The last event gives `count` independent checks, which like all announced ones hold in the clean bits.

    `lead` is the index in the input of the first clean bit.
    """
    result = found[-1]
    summary = result["status"], result["length"], len(result["checks"])
    assert summary == ("complete", length, count), summary
    assert result["dimension"] == length - count
    assert plain.rank(plain.rows_of(result["checks"])) == count
    announced = [event for event in found if event["event"] == "check"]
    assert not wrong_checks(result["checks"] + announced, clean, length, (result["offset"] - lead) % length)
    assert "retract" not in [event["event"] for event in found]
