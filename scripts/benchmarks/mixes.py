"""Links whose every layer is drawn by itself, and sent with none of the product's code."""

import numpy as np
from numpy.random import Generator

from benchmarks import wrappers
from benchmarks.payloads import Payload
from benchmarks.truth import Bits
from benchmarks.wrappers import CCSDS, Sent, bits_of, scrambled, sequence, word_of

WORDS = ("1ACFFC1D", "D391D391", "930B51DE", "FE6B2840")
CRCS = (
    *(("CRC16-IBM-3740", "big"), ("CRC16-CMS", "big"), ("CRC16-XMODEM", "big"), ("CRC32-BZIP2", "big")),
    *(("CRC16-IBM-SDLC", "little"), ("CRC16-ARC", "little"), ("CRC32-ISO-HDLC", "little")),
)
CODES = (CCSDS, CCSDS | {"basis": "dual"}, CCSDS | {"field_polynomial": "0x11d", "first_root": 0, "root_step": 1})
MASK_BITS = 1 << 13


def catalogued_mix(payload: Payload, rng: Generator) -> Sent:
    """any mix of catalogued parts, 4 to 40 frames"""
    return _mix(payload, rng, int(4 * 10 ** rng.random()), 0)


def odd_mix(payload: Payload, rng: Generator) -> Sent:
    """any mix, half of the parts in no catalogue"""
    return _mix(payload, rng, 150, 0.5)


def _mix(payload: Payload, rng: Generator, count: int, odd_share: float) -> Sent:
    inner = (_flagged if rng.random() < 0.15 else _marked)(payload, rng, count, odd_share)
    bits, layers = np.append(inner.bits, wrappers.random_bits(200, rng)), inner.layers
    if rng.random() < 0.3:
        is_odd, is_v35 = rng.random() < odd_share, rng.random() < 0.3
        bits = _v35(bits) if is_v35 and not is_odd else scrambled(bits, wrappers.any_taps(rng) if is_odd else (12, 17))
        layers = ["self_synchronising_scrambler", *layers]
    if rng.random() < 0.3:
        bits, layers = scrambled(bits ^ np.uint8(rng.integers(2)), (1,)), ["differential", *layers]
    error_rate = 3e-4 if "reed_solomon" in layers else 1e-5
    if rng.random() < 0.3:
        encoder = wrappers.ENCODERS[rng.integers(len(wrappers.ENCODERS) if rng.random() < odd_share else 2)]
        bits, layers, error_rate = wrappers.convolved(bits, encoder), ["convolutional", *layers], 5e-3
    return Sent(wrappers.received(bits, error_rate, rng), inner.frames, layers)


def _flagged(payload: Payload, rng: Generator, count: int, odd_share: float) -> Sent:
    frames = wrappers.cut(payload, rng.integers(20, 200, count).tolist(), rng)
    seal = wrappers.named_crc(*CRCS[rng.choice([4, 4, 6])])
    return Sent(wrappers.between_flags([*map(seal, frames)]), frames, ["hdlc", "crc"])


def _marked(payload: Payload, rng: Generator, count: int, odd_share: float) -> Sent:
    has_code, varies = rng.random() < 0.5, rng.random() < 0.4
    has_crc, parity = not has_code or rng.random() < 0.3, 32 * has_code
    seal = wrappers.any_crc(rng) if rng.random() < odd_share else wrappers.named_crc(*CRCS[rng.integers(len(CRCS))])
    depth, spare = 1 if varies or not has_code else int(rng.choice([1, 1, 2, 4])), len(seal(b"")) * has_crc
    sizes = rng.integers(30, 200, count) if varies else np.full(count, rng.choice([223, rng.integers(40, 223)]))
    frames = wrappers.cut(payload, (depth * sizes - spare).tolist(), rng)
    if varies and not has_code:
        frames = [bytes([len(frame)]) + frame for frame in frames]
    words = [*map(seal, frames)] if has_crc else frames
    if has_code:
        code = wrappers.any_code(255, parity, rng) if rng.random() < odd_share else CODES[rng.integers(len(CODES))]
        shapes = ({"n": len(word) // depth + parity, "k": len(word) // depth, "depth": depth} for word in words)
        words = [wrappers.sealed(code | shape, word) for shape, word in zip(shapes, words, strict=True)]
    mask = any_mask(rng, is_odd=rng.random() < odd_share and (has_code or varies)) if rng.random() < 0.6 else None
    order, is_golay = "little" if rng.random() < 0.15 else "big", rng.random() < 0.5
    bodies = [bits_of(word, order) ^ (0 if mask is None else mask[: 8 * len(word)]) for word in words]
    if varies and has_code:
        heads = [wrappers.golay_field(len(word)) if is_golay else bytes([len(word)]) for word in words]
        bodies = [np.append(bits_of(head, order), body) for head, body in zip(heads, bodies, strict=True)]
    word = wrappers.random_bits(32, rng) if rng.random() < odd_share else word_of(WORDS[rng.integers(len(WORDS))])
    is_periodic = not varies and rng.random() < 0.6
    bits = wrappers.periodic(word, bodies, rng) if is_periodic else wrappers.in_bursts(word, bodies, rng, 2000)
    sizing = ["additive_scrambler"] * (mask is not None) + ["length_field"] * varies
    checks = ["reed_solomon"] * has_code + ["crc"] * has_crc
    return Sent(bits, frames, ["sync", *(sizing[::-1] if has_code else sizing), *checks])


def any_mask(rng: Generator, is_odd: bool) -> Bits:
    if is_odd:
        return wrappers.any_sequence(MASK_BITS, rng)
    pn9 = sequence((4, 9), [1] * 9, MASK_BITS).reshape(-1, 8)[:, ::-1].ravel()
    return (wrappers.ccsds_sequence(MASK_BITS), pn9)[rng.integers(2)]


def _v35(bits: Bits) -> Bits:
    sent, count = [0] * 20, 0
    for bit in bits.tolist():
        sent.append(bit ^ sent[-3] ^ sent[-20] ^ 1 ^ (count == 31))
        count = 0 if sent[-2] ^ sent[-10] else (count + 1) % 32
    return np.array(sent[20:], np.uint8)


MIXES: list[wrappers.Shape] = [catalogued_mix, odd_mix]
