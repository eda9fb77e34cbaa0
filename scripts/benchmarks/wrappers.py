"""Links of several layers, drawn at random and sent with none of the product's code."""

from collections.abc import Callable
from dataclasses import dataclass

import anycrc
import numpy as np
from numpy.random import Generator

from benchmarks import senders
from benchmarks.payloads import Payload
from benchmarks.reed_solomon import encoded, primitive_polynomials
from benchmarks.transmitter import flipped, random_bits
from benchmarks.truth import Bits, Fields

CCSDS = {"field_polynomial": "0x187", "first_root": 112, "root_step": 11, "basis": "conventional", "symbol_bits": 8}
GOLAY_ROWS = (0x8ED, 0x1DB, 0x3B5, 0x769, 0xED1, 0xDA3, 0xB47, 0x68F, 0xD1D, 0xA3B, 0x477, 0xFFE)
ENCODERS = [(0o171, 0o133), (0o133, 0o171), (0o561, 0o753), (0o23, 0o35), (0o65, 0o57), (0o163, 0o135)]


@dataclass(frozen=True)
class Sent:
    bits: Bits
    frames: list[bytes]
    layers: list[str]
    """Their types, without the polarity and the bit order."""


def bits_of(data: bytes, order: str = "big") -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


def word_of(digits: str) -> Bits:
    return bits_of(bytes.fromhex(digits))


def cut(payload: Payload, sizes: list[int], rng: Generator) -> list[bytes]:
    data = payload(2 * sum(sizes) + 64, rng).ljust(sum(sizes), b"\0")
    return [data[stop - size : stop] for size, stop in zip(sizes, np.cumsum(sizes), strict=True)]


def sequence(delays: tuple[int, ...], first: Bits | list[int], count: int) -> Bits:
    bits = [*map(int, first)]
    while len(bits) < count:
        bits.append(sum(bits[-delay] for delay in delays) % 2)
    return np.array(bits[:count], np.uint8)


def any_sequence(count: int, rng: Generator) -> Bits:
    """Of two taps or four. A register of 8 bits is left out, since it may run through a Reed-Solomon word."""
    degree = int(rng.integers(9, 17))
    delays = (*rng.choice(np.arange(1, degree), rng.choice([1, 3]), replace=False).tolist(), degree)
    return sequence(delays, np.append(1, random_bits(degree - 1, rng)), count)


def ccsds_sequence(count: int) -> Bits:
    return sequence((1, 3, 5, 8), [1] * 8, count)


def scrambled(bits: Bits, delays: tuple[int, ...]) -> Bits:
    sent = [0] * max(delays)
    for bit in bits.tolist():
        sent.append(bit ^ sum(sent[-delay] for delay in delays) % 2)
    return np.array(sent[max(delays) :], np.uint8)


def convolved(bits: Bits, generators: tuple[int, ...], *, flushes: bool = False) -> Bits:
    size = max(generators).bit_length()
    outputs = [np.convolve(bits, [each >> size - 1 - age & 1 for age in range(size)]) % 2 for each in generators]
    return np.column_stack(outputs)[: None if flushes else len(bits)].ravel().astype(np.uint8)


def any_crc(rng: Generator, widths: tuple[int, ...] = (16, 16, 24, 32)) -> Callable[[bytes], bytes]:
    width, is_reflected = int(rng.choice(widths)), bool(rng.random() < 0.3)
    ones = (1 << width) - 1
    model = anycrc.CRC(
        width, int(rng.integers(ones)) | 1, ones, is_reflected, is_reflected, ones * int(rng.integers(2))
    )
    return lambda data: data + model.calc(data).to_bytes(width // 8, "little" if is_reflected else "big")


def named_crc(name: str, order: str) -> Callable[[bytes], bytes]:
    return lambda data: data + anycrc.Model(name).calc(data).to_bytes(anycrc.models[name].width // 8, order)


def any_code(n: int, parity: int, rng: Generator, depth: int = 1) -> Fields:
    field = hex(rng.choice(primitive_polynomials(8)))
    own = {"field_polynomial": field, "first_root": int(rng.integers(10)), "root_step": 1}
    return CCSDS | own | {"n": n, "k": n - parity, "depth": depth}


def sealed(code: Fields, frame: bytes) -> bytes:
    return np.packbits(encoded(code, bits_of(frame))).tobytes()


def all_sealed(code: Fields, frames: list[bytes]) -> list[bytes]:
    return [row.tobytes() for row in np.packbits(encoded(code, bits_of(b"".join(frames))), axis=1)]


def periodic(word: Bits, frames: list[Bits], rng: Generator) -> Bits:
    lead = random_bits(int(rng.integers(300)), rng)
    return np.concatenate([lead, *(part for frame in frames for part in (word, frame))])


def in_bursts(word: Bits, frames: list[Bits], rng: Generator, gap: int = 400) -> Bits:
    word = np.append(np.tile(np.uint8([1, 0]), 16 * int(rng.integers(2))), word)
    parts = (part for frame in frames for part in (random_bits(int(rng.integers(20, gap)), rng), word, frame))
    return np.concatenate([*parts, random_bits(gap, rng)])


def received(bits: Bits, error_rate: float, rng: Generator) -> Bits:
    return flipped(bits, error_rate, rng) ^ np.uint8(rng.integers(2))


def between_flags(frames: list[bytes]) -> Bits:
    texts = ("".join(map(str, bits_of(frame, "little"))).replace("11111", "111110") for frame in frames)
    return np.array([*("01111110" * 4).join(["", *texts, ""])], np.uint8)


def golay_field(size: int) -> bytes:
    parity = sum((size & row).bit_count() % 2 << 23 - index for index, row in enumerate(GOLAY_ROWS))
    return (size | parity).to_bytes(3)


def any_taps(rng: Generator) -> tuple[int, ...]:
    return tuple(rng.choice(np.arange(1, 25), 2, replace=False).tolist())


def hdlc(payload: Payload, rng: Generator) -> Sent:
    """HDLC under NRZI and any two taps"""
    frames, seal = cut(payload, rng.integers(20, 120, 100).tolist(), rng), named_crc("CRC16-IBM-SDLC", "little")
    bits, delays = between_flags([*map(seal, frames)]), (12, 17) if rng.random() < 0.5 else any_taps(rng)
    sent = received(scrambled(scrambled(bits, delays) ^ 1, (1,)), 3e-5, rng)
    return Sent(sent, frames, ["differential", "self_synchronising_scrambler", "hdlc", "crc"])


def chip_packets(payload: Payload, rng: Generator) -> Sent:
    """a radio chip's packets"""
    frames = [bytes([len(each)]) + each for each in cut(payload, rng.integers(8, 60, 14).tolist(), rng)]
    seal, mask = named_crc("CRC16-CMS", "big"), np.packbits(sequence((4, 9), [1] * 9, 1024), bitorder="little")
    words = [bits_of(each) ^ np.unpackbits(mask[: len(each)]) for each in map(seal, frames)]
    sent = received(in_bursts(word_of("D391D391"), words, rng, 8000), 3e-5, rng)
    return Sent(sent, frames, ["sync", "additive_scrambler", "length_field", "crc"])


def golay_length(payload: Payload, rng: Generator) -> Sent:
    """a Golay length field and CCSDS Reed-Solomon"""
    frames, words = cut(payload, rng.integers(20, 200, 10).tolist(), rng), []
    for frame in frames:
        size = len(frame) + 32
        word = bits_of(sealed(CCSDS | {"n": size, "k": len(frame), "depth": 1}, frame))
        words.append(np.append(bits_of(golay_field(size)), word ^ ccsds_sequence(len(word))))
    sent = received(in_bursts(word_of("930B51DE"), words, rng, 8000), 3e-3, rng)
    return Sent(sent, frames, ["sync", "length_field", "additive_scrambler", "reed_solomon"])


def ccsds(payload: Payload, rng: Generator, count: int = 30, depth: int = 0, is_clean: bool = False) -> Sent:
    """CCSDS concatenated, with a CRC"""
    depth = depth or int(rng.integers(1, 6))
    frames = cut(payload, [223 * depth - 2] * count, rng)
    code = CCSDS | {"n": 255, "k": 223, "depth": depth, "basis": "dual"}
    mask, checked = ccsds_sequence(2040 * depth), [*map(named_crc("CRC16-IBM-3740", "big"), frames)]
    bits = periodic(word_of("1ACFFC1D"), [bits_of(each) ^ mask for each in all_sealed(code, checked)], rng)
    bits = convolved(np.append(bits, random_bits(64, rng)), (0o171, 0o133))
    bits[1::2] ^= 1
    layers = ["convolutional", "sync", "additive_scrambler", "reed_solomon", "crc"]
    return Sent(bits if is_clean else received(bits, 0.03, rng), frames, layers)


def odd_bursts(payload: Payload, rng: Generator) -> Sent:
    """bursts: sync word, scrambler, length, CRC"""
    frames = [bytes([len(each)]) + each for each in cut(payload, rng.integers(10, 60, 300).tolist(), rng)]
    mask, seal = any_sequence(1024, rng), any_crc(rng)
    words = [bits_of(each) ^ mask[: 8 * len(each)] for each in map(seal, frames)]
    sent = received(in_bursts(random_bits(32, rng), words, rng), 1e-4, rng)
    return Sent(sent, frames, ["sync", "additive_scrambler", "length_field", "crc"])


def odd_concatenated(payload: Payload, rng: Generator) -> Sent:
    """convolutional, sync word, scrambler, Reed-Solomon"""
    code = any_code(int(rng.integers(100, 256)), 2 * int(rng.integers(5, 17)), rng)
    frames, mask = cut(payload, [code["k"]] * 200, rng), any_sequence(8 * code["n"], rng)
    bits = periodic(random_bits(32, rng), [bits_of(each) ^ mask for each in all_sealed(code, frames)], rng)
    sent = received(convolved(bits, ENCODERS[rng.integers(len(ENCODERS))]), 0.015, rng)
    return Sent(sent, frames, ["convolutional", "sync", "additive_scrambler", "reed_solomon"])


def odd_self_synchronising(payload: Payload, rng: Generator) -> Sent:
    """differential, any two taps, sync word, CRC"""
    frames, seal = cut(payload, [int(rng.integers(24, 80))] * 400, rng), any_crc(rng)
    bits = periodic(random_bits(int(rng.choice([24, 32, 32])), rng), [bits_of(seal(each)) for each in frames], rng)
    bits = scrambled(scrambled(bits, any_taps(rng)), (1,))
    return Sent(received(bits, 1e-4, rng), frames, ["differential", "self_synchronising_scrambler", "sync", "crc"])


def deep_and_reversed(payload: Payload, rng: Generator) -> Sent:
    """sync word, low bit first, Reed-Solomon at depth 3"""
    code = any_code(int(rng.integers(80, 256)), 2 * int(rng.integers(5, 17)), rng, depth=3)
    frames = cut(payload, [3 * code["k"]] * 60, rng)
    bits = periodic(random_bits(32, rng), [bits_of(each, "little") for each in all_sealed(code, frames)], rng)
    return Sent(received(bits, 1e-3, rng), frames, ["sync", "reed_solomon"])


def forney(payload: Payload, rng: Generator) -> Sent:
    """convolutional interleaver, Reed-Solomon"""
    branches = int(rng.integers(4, 17))
    step = int(rng.integers(100, 256)) // branches
    code = any_code(branches * step, 2 * int(rng.integers(5, 13)), rng)
    frames = cut(payload, [code["k"]] * 400, rng)
    data = np.frombuffer(b"".join(all_sealed(code, frames)), np.uint8)
    sent, places = rng.integers(256, size=len(data) + branches * code["n"], dtype=np.uint8), np.arange(len(data))
    sent[places + places % branches * code["n"]] = data
    bits = np.append(random_bits(int(rng.integers(300)), rng), np.unpackbits(sent))
    return Sent(received(bits, 5e-4, rng), frames, ["convolutional_interleaver", "reed_solomon"])


def interleaved_block(payload: Payload, rng: Generator) -> Sent:
    """sync word, block interleaver, short block code"""
    generators = senders.cyclic(12, 0x13), senders.extended(senders.cyclic(23, 0xC75)), senders.systematic(16, 8, rng)
    generator, count = generators[rng.integers(3)], 2 * int(rng.integers(8, 25))
    frames = cut(payload, [count * len(generator) // 8] * 300, rng)
    words = [(bits_of(each).reshape(count, -1) @ generator % 2).T.ravel().astype(np.uint8) for each in frames]
    sent = flipped(periodic(random_bits(32, rng), words, rng), 1e-3, rng)
    return Sent(sent, frames, ["sync", "block_interleaver", "block"])


def interleaved_convolutional(payload: Payload, rng: Generator, symbol_bits: int = 1) -> Sent:
    """sync word, block interleaver, terminated code, CRC"""
    encoders = [each for each in ENCODERS if not 2 * (max(each).bit_length() - 1) % symbol_bits]
    encoder, seal = encoders[rng.integers(len(encoders))], any_crc(rng, (16,))
    while True:
        size = int(rng.integers(30, 100))
        total = 2 * (8 * (size + 2) + max(encoder).bit_length() - 1)
        if shapes := [rows for rows in range(8, total // 16) if not total % (rows * symbol_bits)]:
            break
    frames, rows = cut(payload, [size] * 200, rng), rng.choice(shapes)
    blocks = (convolved(bits_of(seal(each)), encoder, flushes=True).reshape(rows, -1, symbol_bits) for each in frames)
    words = [block.transpose(1, 0, 2).ravel() for block in blocks]
    sent = received(periodic(random_bits(32, rng), words, rng), 5e-3, rng)
    return Sent(sent, frames, ["sync", "block_interleaver", "convolutional", "crc"])


def interleaved_symbols(payload: Payload, rng: Generator) -> Sent:
    """the same, with an interleaver of symbols"""
    return interleaved_convolutional(payload, rng, int(rng.choice([2, 4])))


def _spread(payload: Payload, rng: Generator, word: Bits, rows: int, skip: int, code: Fields, count: int) -> Sent:
    frames, blocks = cut(payload, [code["k"] * code["depth"]] * count, rng), []
    for frame in all_sealed(code, frames):
        coded = convolved(bits_of(frame) ^ ccsds_sequence(8 * len(frame)), (0o171, 0o133), flushes=True)
        coded[1::2] ^= 1
        block = np.pad(coded, (skip, rows * len(word) - skip - len(coded)))
        block[: len(word)] = word
        blocks.append(block.reshape(rows, -1).T.ravel())
    bits = (periodic, in_bursts)[rng.integers(2)](word[:0], blocks, rng)
    layers = ["sync", "block_interleaver", "convolutional", "additive_scrambler", "reed_solomon"]
    if is_differential := bool(rng.integers(2)):
        bits = scrambled(bits, (1,))
    return Sent(received(np.append(bits, word), 0.01, rng), frames, ["differential"] * is_differential + layers)


def ao40(payload: Payload, rng: Generator) -> Sent:
    """the long and short frames of AO-40"""
    size, rows, skip, depth = ((65, 80, 65, 2), (52, 51, 80, 1))[rng.integers(2)]
    code = CCSDS | {"n": 160, "k": 128, "depth": depth}
    return _spread(payload, rng, sequence((4, 7), [1] * 7, size), rows, skip, code, 4)


def spread_word(payload: Payload, rng: Generator) -> Sent:
    """the same, with any spread sync word and size"""
    word, code = random_bits(int(rng.integers(40, 80)), rng), any_code(int(rng.integers(60, 200)), 16, rng)
    rows = 1 - (-16 * code["n"] - 12) // len(word)
    return _spread(payload, rng, word, rows, len(word), code, 60)


def coded_bursts(payload: Payload, rng: Generator) -> Sent:
    """bursts: sync word, terminated code, perhaps a length, CRC"""
    encoder, seal, varies = ENCODERS[rng.integers(len(ENCODERS))], any_crc(rng), bool(rng.integers(2))
    frames = cut(payload, rng.integers(16, 60, 200).tolist() if varies else [int(rng.integers(16, 60))] * 200, rng)
    frames = [bytes([len(each)]) * varies + each for each in frames]
    words = [convolved(bits_of(seal(each)), encoder, flushes=True) for each in frames]
    sent = received(in_bursts(random_bits(32, rng), words, rng), 5e-3, rng)
    return Sent(sent, frames, ["sync", "convolutional", *["length_field"] * varies, "crc"])


def sensor(payload: Payload, rng: Generator) -> Sent:
    """bursts: sync word, perhaps a length, a CRC-8 or a sum"""
    varies, has_crc, constant = (int(each) for each in rng.integers([2, 2, 256]))
    frames = cut(payload, rng.integers(8, 24, 200).tolist() if varies else [int(rng.integers(8, 24))] * 200, rng)
    frames, seal = [bytes([len(each)]) * varies + each for each in frames], any_crc(rng, (8,))
    words = [bits_of(seal(each) if has_crc else each + bytes([(sum(each) + constant) % 256])) for each in frames]
    sent = flipped(in_bursts(random_bits(32, rng), words, rng), 1e-4, rng)
    return Sent(sent, frames, ["sync", *["length_field"] * varies, "crc" if has_crc else "byte_sum"])


def noise(payload: Payload, rng: Generator) -> Sent:
    """noise"""
    return Sent(random_bits(60_000, rng), [], [])


def bare(payload: Payload, rng: Generator) -> Sent:
    """a bare payload"""
    return Sent(flipped(bits_of(cut(payload, [7500], rng)[0]), 1e-4, rng), [], [])


def encrypted(payload: Payload, rng: Generator) -> Sent:
    """encrypted frames behind a sync word"""
    word = word_of("1ACFFC1D") if rng.random() < 0.5 else random_bits(32, rng)
    frames = [*random_bits((80, 8 * int(rng.integers(30, 150))), rng)]
    return Sent(received((periodic, in_bursts)[rng.integers(2)](word, frames, rng), 1e-4, rng), [], ["sync"])


def unchecked(payload: Payload, rng: Generator) -> Sent:
    """a payload behind a sync word, with no check"""
    word = word_of("1ACFFC1D") if rng.random() < 0.5 else random_bits(32, rng)
    frames = [*map(bits_of, cut(payload, [int(rng.integers(30, 150))] * 80, rng))]
    return Sent(received((periodic, in_bursts)[rng.integers(2)](word, frames, rng), 1e-4, rng), [], ["sync"])


Shape = Callable[[Payload, Generator], Sent]
STANDARD: list[Shape] = [hdlc, chip_packets, golay_length, ccsds, ao40]
ODD: list[Shape] = [
    *(odd_bursts, odd_concatenated, odd_self_synchronising, deep_and_reversed),
    *(forney, interleaved_block, interleaved_convolutional, interleaved_symbols, spread_word, coded_bursts, sensor),
]
EMPTY: list[Shape] = [noise, bare, encrypted, unchecked]
