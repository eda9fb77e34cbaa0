"""The judge of a link's frames: what their check proves, and how much they look like data."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats
from blindfec.coding.algebra.remainders import reduced_basis
from blindfec.coding.codes.placement import Packet, Placement
from blindfec.coding.judging.packets.fields import field_bits

JUDGED_WORDS = 32
JUDGED_BYTES = 8192
# A corrected byte has to be named by its place and its value.
ERROR_BITS = 16
# Samples of these many bytes each follow on each other.
SAMPLE_SIZES = (1, 2, 4)
FITTING_ROUNDS = 12
TEXT_SHARES = {
    b"abcdefghijklmnopqrstuvwxyz": 0.44,
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZ": 0.12,
    b"0123456789": 0.2,
    b" ": 0.1,
    b"\n\r\t!\"#$%&'()*+,-./:;<=>?@[]_{|}": 0.14,
}


def closing_bits(words: dict[bytes, int], width: int) -> float:
    """What a check in their last bits saves over the payload model. Each word has its count of wrong bytes.

    A word that is a sum of others says nothing of a polynomial.
    """
    some = [*words][:JUDGED_WORDS]
    if len(some) < 2:
        return 0
    packets = [Packet(int.from_bytes(word), 8 * len(word)) for word in some]
    firsts = {length: value for value, length in packets}
    rank = len(firsts) + len(reduced_basis([value ^ firsts[length] for value, length in packets]))
    each = field_bits(Placement(width), packets) / len(some)
    return sum(max(0, each - ERROR_BITS * words[word]) for word in some) * rank / len(some)


def plainness(frames: Sequence[bytes]) -> float:
    """The bits saved on a byte if they are text, small numbers, floats or samples, and 0 if they look random.

    The models are fixed and only their shares are fitted, so a wrong polarity, bit order or scrambler saves less.
    """
    frames = [frame[: max(256, JUDGED_BYTES // len(frames))] for frame in frames[: JUDGED_BYTES // 16]]
    data = np.frombuffer(b"".join(frames), np.uint8)
    if not len(data):
        return 0
    earlier = (before[: len(frame)].ljust(len(frame)) for before, frame in zip([b"", *frames], frames, strict=False))
    guesses = [np.frombuffer(b"".join(earlier), np.uint8), *(np.roll(data, size) for size in SAMPLE_SIZES)]
    chances = [np.full(len(data), 1 / 256), _text()[data], data == 0, _steps()[data], _exponents()[data]]
    table = np.array([*chances, *(_steps()[data - guess] for guess in guesses), *(data == each for each in guesses)])
    shares = np.full(len(table), 1 / len(table))
    for _ in range(FITTING_ROUNDS):
        shares *= table @ (1 / (shares @ table)) / len(data)
    price = MARGIN_BITS + len(table) * math.log2(len(data)) / 2
    return max(0, 8 + (float(np.log2(shares @ table).sum()) - price) / len(data))


@cache
def _text() -> Floats:
    chances = np.zeros(256)
    for characters, share in TEXT_SHARES.items():
        chances[[*characters]] = share / len(characters)
    return chances


@cache
def _steps() -> Floats:
    """Modulo 256. Each scale is about as likely as another."""
    weights = 1 / (2 + np.minimum(np.arange(256), 256 - np.arange(256))) ** 1.5
    return np.asarray(weights / weights.sum())


@cache
def _exponents() -> Floats:
    """The high byte of a float between a few thousandths and some thousands, of either sign."""
    weights = np.maximum(0, 6 - abs(np.arange(256) % 128 - 0x40))
    return np.asarray(weights / weights.sum())
