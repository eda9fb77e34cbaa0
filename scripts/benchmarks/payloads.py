"""What people send. Each kind gives about `count` bytes."""

import argparse
import base64
import inspect
import json
import struct
from collections.abc import Callable
from functools import cache
from pydoc_data.topics import topics

import numpy as np
from numpy.random import Generator
from scipy import signal

from benchmarks.truth import Bits


@cache
def _manual() -> str:
    return " ".join(" ".join(topics.values()).split()).encode("ascii", "ignore").decode()


def _walk(count: int, step: float, rng: Generator) -> np.ndarray:
    return np.cumsum(rng.normal(0, step, count))


def text(count: int, rng: Generator) -> bytes:
    """A piece of Python's own manual."""
    return _manual()[rng.integers(len(_manual()) // 2) :].encode()[:count]


def utf16(count: int, rng: Generator) -> bytes:
    return text(count // 2 + 1, rng).decode().encode("utf-16-le")


def json_lines(count: int, rng: Generator) -> bytes:
    first, warmth = int(rng.integers(10**9, 2 * 10**9)), 20 + _walk(count // 40, 0.1, rng)
    records = (
        {"time": first + 5 * n, "node": int(rng.integers(1, 12)), "temp": round(t, 2), "ok": bool(rng.random() < 0.9)}
        for n, t in enumerate(warmth)
    )
    return "\n".join(map(json.dumps, records)).encode()


def csv(count: int, rng: Generator) -> bytes:
    rows = zip(50 + _walk(count // 8, 0.3, rng), rng.integers(0, 1024, count // 8), strict=True)
    return "".join(f"{n},{level:.2f},{raw}\n" for n, (level, raw) in enumerate(rows)).encode()


def hex_text(count: int, rng: Generator) -> bytes:
    return rng.bytes(count // 2 + 1).hex().encode()


def base64_text(count: int, rng: Generator) -> bytes:
    return base64.b64encode(rng.bytes(count))


def floats(count: int, rng: Generator) -> bytes:
    return rng.normal(rng.choice([0, 20]), 3, count // 4 + 1).astype("<f4").tobytes()


def audio(count: int, rng: Generator) -> bytes:
    """Tones and hiss in 16 bits, well below full scale."""
    time = np.arange(count // 2 + 1)
    tones = sum(rng.uniform(200, 1500) * np.sin(time * rng.uniform(0.02, 0.3)) for _ in range(3))
    return (tones + rng.normal(0, 30, len(time))).astype("<i2").tobytes()


def image(count: int, rng: Generator) -> bytes:
    """Smooth grey levels, 128 to a line."""
    field = np.cumsum(np.cumsum(rng.normal(0, 0.6, (count // 128 + 1, 128)), axis=0), axis=1)
    return np.clip(128 + field + rng.normal(0, 1.5, field.shape), 0, 255).astype(np.uint8).tobytes()


def telemetry(count: int, rng: Generator) -> bytes:
    """Frames of 26 bytes: a header, a counter, a clock, slow sensors, a mode and spare bytes."""
    frames, header, clock = count // 26 + 1, rng.bytes(3), int(rng.integers(1 << 30))
    sensors = np.array([rng.integers(300, 3000) + _walk(frames, 1.5, rng) for _ in range(7)]).astype(int).T
    modes = rng.choice([1, 2, 7], frames, p=[0.8, 0.15, 0.05])
    pack = struct.Struct(">3sHI7hB2x").pack
    return b"".join(pack(header, n % 65536, clock + 10 * n, *sensors[n], modes[n]) for n in range(frames))


def counter(count: int, rng: Generator) -> bytes:
    return (rng.integers(1 << 20) + np.arange(count // 4 + 1)).astype(">u4").tobytes()


def idle(count: int, rng: Generator) -> bytes:
    """Short packets, between which nine tenths of the time are zeros."""
    sizes = rng.integers(8, 40, count // 50 + 9)
    return b"".join(rng.bytes(size) + bytes(int(rng.integers(18 * size))) for size in sizes.tolist())


def sparse(count: int, rng: Generator) -> bytes:
    return np.packbits(rng.random(8 * count) < 0.1).tobytes()


def random(count: int, rng: Generator) -> bytes:
    return rng.bytes(count)


def source_code(count: int, rng: Generator) -> bytes:
    """A piece of Python's own library, with its runs of spaces."""
    source = inspect.getsource(argparse).encode()
    return source[rng.integers(max(1, len(source) - count)) :][:count]


def varints(count: int, rng: Generator) -> bytes:
    """Records in the style of Protocol Buffers: each field is a tag, and a number in groups of seven bits."""

    def field(tag: int, number: int) -> bytes:
        groups = [number >> shift & 0x7F for shift in range(0, max(number.bit_length(), 1), 7)]
        return bytes([tag << 3, *(group | 0x80 for group in groups[:-1]), groups[-1]])

    sizes = rng.lognormal([2, 5, 9], 1.5, (count // 6 + 1, 3)).astype(int).tolist()
    return b"".join(field(tag, number) for record in sizes for tag, number in enumerate(record, 1))


def bus_frames(count: int, rng: Generator) -> bytes:
    """A vehicle bus's log: one of six identifiers, a length, three slow signals, a rolling count and a spare byte."""
    frames, names = count // 11 + 1, rng.integers(0x80, 0x800, 6)
    senders, counts = rng.integers(6, size=frames), [0] * 6
    signals = np.array([rng.integers(2000, 60000) + _walk(frames, 4, rng) for _ in range(18)]).astype(int).T
    log = []
    for sender, values in zip(senders, signals.reshape(frames, 6, 3), strict=True):
        counts[sender] += 1
        log.append(struct.pack("<HB3HBB", names[sender], 8, *values[sender], counts[sender] % 16, 0xFF))
    return b"".join(log)


def nmea(count: int, rng: Generator) -> bytes:
    """A moving receiver's position, once a second, with each sentence's XOR."""
    fixes, start = count // 50 + 1, int(rng.integers(40_000))
    track = np.array([rng.uniform(1000, 5900) + _walk(fixes, 0.003, rng) for _ in range(2)]).T
    sentences = []
    for second, (north, east) in enumerate(track, start):
        clock = f"{second // 3600:02}{second // 60 % 60:02}{second % 60:02}"
        body = f"GPGGA,{clock},{north:09.4f},N,{east:010.4f},E,1,{rng.integers(6, 12):02},0.9,{rng.normal(80):.1f},M,,"
        sentences.append(f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}\r\n")
    return "".join(sentences).encode()


def datagrams(count: int, rng: Generator) -> bytes:
    """UDP packets of many sizes between four hosts, with opaque bodies."""
    hosts, pack = (
        [bytes([10, 0, 0, host]) for host in rng.integers(1, 255, 4)],
        struct.Struct(">BxHHHBB2s4s4s3H2s").pack,
    )
    packets = []
    for number, size in enumerate(rng.integers(4, 120, count // 32 + 1).tolist()):
        ends = [hosts[index] for index in rng.permutation(4)[:2]]
        head = pack(0x45, size + 28, number % 65536, 0x4000, 64, 17, rng.bytes(2), *ends, 5000, 53, size + 8, bytes(2))
        packets.append(head + rng.bytes(size))
    return b"".join(packets)


def iq_samples(count: int, rng: Generator) -> bytes:
    """A weak carrier in noise, as pairs of unsigned bytes."""
    carrier = rng.uniform(5, 30) * np.exp(1j * rng.uniform(0.05, 1) * np.arange(count // 2 + 1))
    return (127.5 + carrier.view(float) + rng.normal(0, 4, 2 * len(carrier))).astype(np.uint8).tobytes()


def log_lines(count: int, rng: Generator) -> bytes:
    """A clock, a level, a process and a few words."""
    lines = []
    for second in np.cumsum(rng.integers(9, size=count // 30 + 1)).tolist():
        clock = b"%02d:%02d:%02d" % (second // 3600 % 24, second // 60 % 60, second % 60)
        level = (b"INFO", b"INFO", b"DEBUG", b"WARN")[rng.integers(4)]
        lines.append(b"%s %s [%d] %s\n" % (clock, level, 400 + rng.integers(6), text(int(rng.integers(12, 50)), rng)))
    return b"".join(lines)


def decimal_meters(count: int, rng: Generator) -> bytes:
    """Twenty meters take turns to send their number, total and flow, two decimal digits a byte."""
    numbers, totals, records = rng.integers(10**8, size=20), rng.integers(10**7, size=20), []
    for meter in rng.integers(20, size=count // 10 + 1):
        totals[meter] += (flow := rng.integers(3000))
        records.append(bytes.fromhex(f"{numbers[meter]:08d}{totals[meter]:08d}{flow:04d}"))
    return b"".join(records)


def transport_packets(count: int, rng: Generator) -> bytes:
    """MPEG's packets of 188 bytes: three streams of compressed data, each with a counter, and stuffing."""
    sent, packets = [0] * 4, []
    for stream in rng.integers(4, size=count // 188 + 1):
        sent[stream] += 1
        header = b"\x47" + (0x100, 0x101, 0x200, 0x1FFF)[stream].to_bytes(2) + bytes([0x10 | sent[stream] % 16])
        packets.append(header + (rng.bytes(184) if stream < 3 else b"\xff" * 184))
    return b"".join(packets)


def midi_notes(count: int, rng: Generator) -> bytes:
    """Three voices wander over a scale. Each note is a delay and three bytes to begin, and the same to end."""
    notes = count // 8 + 1
    pitches = 48 + np.array([0, 2, 4, 5, 7, 9, 11, 12, 14, 16])[np.cumsum(rng.integers(-2, 3, notes)) % 10]
    played = zip(rng.integers(3, size=notes), pitches, rng.integers(50, 110, notes), strict=True)
    return b"".join(
        bytes([0, 0x90 | voice, pitch, force, rng.choice([24, 48, 96]), 0x80 | voice, pitch, 64])
        for voice, pitch, force in played
    )


def twelve_bit_samples(count: int, rng: Generator) -> bytes:
    """Mains hum and noise from a converter, two samples in three bytes."""
    hum = rng.uniform(200, 1500) * np.sin(rng.uniform(0.02, 0.3) * np.arange(count))
    samples = (2048 + hum + rng.normal(0, 6, count)).astype(int)
    return np.packbits(samples[:, None] >> np.arange(12)[::-1] & 1).tobytes()


def xml_track(count: int, rng: Generator) -> bytes:
    """The points of a walk, which are mostly markup."""
    points = count // 50 + 1
    track = np.array([rng.uniform(10, 60) + _walk(points, step, rng) for step in (1e-4, 1e-4, 0.5)]).T
    return b"".join(b'<pt lat="%.5f" lon="%.5f"><ele>%.1f</ele></pt>\n' % tuple(point) for point in track)


def morse_timings(count: int, rng: Generator) -> bytes:
    """A key's marks and spaces, each as a state and a length in milliseconds, low byte first."""
    pairs, dot = count // 6 + 1, rng.uniform(50, 110)
    units = np.array([rng.choice([1, 3], pairs), rng.choice([1, 3, 7], pairs, p=[0.65, 0.27, 0.08])]).T
    lengths = (dot * units * rng.normal(1, 0.08, units.shape)).astype(int).tolist()
    return b"".join(struct.pack("<BHBH", 1, mark, 0, space) for mark, space in lengths)


def cyrillic_text(count: int, rng: Generator) -> bytes:
    """English words, letter for letter in another alphabet, which takes two bytes of UTF-8 each."""
    letters = {ord("a") + place: 0x430 + int(other) for place, other in enumerate(rng.permutation(32)[:26])}
    return text(count, rng).decode().translate(letters).encode()


def register_polls(count: int, rng: Generator) -> bytes:
    """A master asks five devices in turn for some registers, as on Modbus, and each answers with slow readings."""
    rounds, sizes = count // 60 + 1, rng.integers(1, 7, 5).tolist()
    readings = np.array([rng.integers(1000, 9000) + _walk(rounds, 2, rng) for _ in range(30)]).T.astype(">u2")
    return b"".join(
        struct.pack(">BBHHBBB", device + 1, 3, 100 * device, size, device + 1, 3, 2 * size) + values[:size].tobytes()
        for each in readings.reshape(rounds, 5, 6)
        for device, (size, values) in enumerate(zip(sizes, each, strict=True))
    )


def weather_reports(count: int, rng: Generator) -> bytes:
    """Three stations' wind, warmth, rain, humidity and pressure, in the fixed fields of APRS."""
    total, calls = count // 40 + 1, [bytes(rng.integers(65, 91, 6).tolist()) for _ in range(3)]
    levels = np.array([180, 12, 55, 60, 10130])[:, None] + [_walk(total, step, rng) for step in (9, 0.4, 0.2, 0.5, 2)]
    return b"".join(
        b"%s>APRS:_c%03ds%03dt%03dr000h%02db%05d\r"
        % (calls[rng.integers(3)], wind % 360, speed, warmth, wet % 100, air)
        for wind, speed, warmth, wet, air in np.abs(levels.T).astype(int).tolist()
    )


def companded_speech(count: int, rng: Generator) -> bytes:
    """Noise that swells and fades as syllables do, through one resonance, in bytes of the mu-law."""
    swell = np.maximum(0.02, np.sin(np.cumsum(rng.uniform(0, 0.006, count))))
    wave = np.clip(signal.lfilter([0.03], [1, -1.6, 0.9], swell * rng.normal(size=count)), -1, 1)
    sizes = (127 * np.log1p(255 * np.abs(wave)) / np.log(256)).astype(np.uint8)
    return (~(sizes | (wave < 0).astype(np.uint8) << 7)).tobytes()


def fax_lines(count: int, rng: Generator) -> bytes:
    """A chart at one bit a dot, 480 to a line: a margin, and some curves that wander down the page."""
    lines = count // 60 + 1
    page = np.tile(np.arange(480) < 12, (lines, 1))
    for start in rng.integers(480, size=14):
        places = (start + _walk(lines, 2.5, rng)).astype(int)[:, None] + np.arange(rng.integers(2, 9))
        np.put_along_axis(page, places % 480, True, axis=1)
    return np.packbits(page).tobytes()


def beacon(count: int, rng: Generator) -> bytes:
    """One message over and over, in which a reading changes now and then."""
    call, repeats = text(int(rng.integers(12, 40)), rng), count // 12 + 1
    return b"".join(call + b" %.1f V " % level for level in 7.4 + _walk(repeats, 0.02, rng))


def records(count: int, rng: Generator) -> bytes:
    """Of a few bytes, most of which are constant, flags or small numbers."""
    size = int(rng.choice([2, 3, 6, 6, 6, 12]))
    rows, fields = count // size + 1, []
    for _ in range(size):
        kind, base = rng.integers(6), int(rng.integers(256)) * int(rng.integers(2))
        kinds = (
            *(np.full(rows, base), np.full(rows, rng.integers(2)), rng.integers(256, size=rows)),
            *(rng.integers(3, size=rows), (base + rng.normal(0, 12, rows)).astype(int) % 256),
            rng.integers(2 ** int(rng.integers(3, 8)), size=rows),
        )
        fields.append(kinds[kind])
    fields[rng.integers(size)] = rng.integers(256, size=rows)
    return np.array(fields, np.uint8).T.tobytes()


def register(count: int, rng: Generator) -> bytes:
    """A test pattern. In every second one, a sixth of the time carries data."""
    degree, bits = rng.choice([7, 9, 11, 15, 23]), 8 * count
    pattern = signal.max_len_seq(degree, np.append(1, rng.integers(2, size=degree - 1)), bits)[0]
    return np.packbits(
        pattern ^ rng.integers(2, size=bits) * (np.arange(bits) % 4000 < 650 * rng.integers(2))
    ).tobytes()


Payload = Callable[[int, Generator], bytes]
EVERYDAY: list[Payload] = [
    *(random, text, utf16, json_lines, csv, hex_text, base64_text),
    *(floats, audio, image, telemetry, counter, idle, sparse),
]
# The search is never tuned on these.
HELD_OUT: list[Payload] = [
    *(source_code, varints, bus_frames, nmea, datagrams, iq_samples),
    *(log_lines, decimal_meters, transport_packets, midi_notes, twelve_bit_samples, xml_track),
    *(morse_timings, cyrillic_text, register_polls, weather_reports, companded_speech, fax_lines),
]


def payload_bits(kind: Payload, count: int, rng: Generator) -> Bits:
    return np.unpackbits(np.frombuffer(kind(count // 8, rng), np.uint8))[:count]
