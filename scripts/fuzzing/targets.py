"""Each target makes one valid input, damages it, and reads it to the end."""

import hashlib
import io
import json
import tarfile
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from blindfec.stream.files.recording import EXTENSION, GAP_BITS, PACKET_LENGTH
from blindfec.stream.gnuradio import pmt, tags
from blindfec.stream.gnuradio.decoding import FeedDecoder
from fuzzing.damage import damaged, edited
from support.files import read, read_bytes
from support.tables import WRITERS, random_table

TEXT_TOKENS = [bytes([byte]) for byte in b",;|\t \n\r\"'#%-.01e[]=:x\0\x1b"]
TEXT_TOKENS += [
    word.encode() for word in ("//", "nan", "inf", "1e999", "Total", "bit", "True", "²", "٣", "−", "\u2028")
]
LOGS = [
    ("", "codes : {{{count}}}{hex}", ""),
    ("", "[00] {{{count}}} {spaced} : {bits}", ""),
    ("", "@00020047E25B{hex};", ""),
    ("", "2026-03-01 12:00:00 id=0a0b0c RX: {spaced}", ""),
    ('<?xml version="1.0" encoding="utf-8"?><protocol>', '<message bits="{bits}"/>', "</protocol>"),
]
BINARY_TOKENS = [*(bytes([kind]) for kind in range(14)), b"\xff" * 4, b"\0" * 4, b"\x07\x07\x02\0\0", tags.MAGIC]


def table(rng: Random, folder: Path) -> None:
    sound = random_table(rng.choice(WRITERS), np.random.default_rng(rng.getrandbits(32)))
    data = damaged(sound.text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])), TEXT_TOKENS, rng)
    format = rng.choice(["auto", "auto", "auto", "text", "hex", "u8-soft"])
    column = rng.choice([None, None, None, sound.column, "bit", "2"])
    read_bytes(data, format, [rng.choice([97, 1 << 20])], column=column)


def log(rng: Random, folder: Path) -> None:
    head, line, foot = rng.choice(LOGS)
    packets = [rng.randbytes(rng.randint(4, 9)) for _ in range(rng.choice([1, 3, 90]))]
    lines = (
        line.format(count=8 * len(each), hex=each.hex(), spaced=each.hex(" "), bits=f"{int.from_bytes(each):b}")
        for each in packets
    )
    data = damaged("\n".join([head, *lines, foot]).encode(), [*TEXT_TOKENS, *map(str.encode, "{}@*<>&")], rng)
    read_bytes(data, rng.choice(["auto", "hex"]), [rng.choice([97, 1 << 20])], column=rng.choice([None, None, "id"]))


def messages(rng: Random, folder: Path) -> None:
    decoder = FeedDecoder(rng.choice(["auto", "auto", "u8", "packed", "f32", "i8", "u8-soft"]), "feed", str)
    for index in range(rng.randint(1, 8)):
        vector = _vector(rng)
        facts = {"version": 1, "soft": rng.random() < 0.5, "packet_length": rng.choice([0, 8, -1])}
        labels = rng.choice([{}, {"time": _value(rng)}, {tags.OWN_TAG: facts}])
        forms = [vector, _value(rng), pmt.Pair(_value(rng), vector), pmt.Pair(None, vector)]
        tagged = tags.encode(tags.Tagged(64 * index, labels, vector.tobytes()))
        decoder.decode(damaged(rng.choice([*map(pmt.encode, forms), tagged]), BINARY_TOKENS, rng))
    decoder.finish()


def sigmf(rng: Random, folder: Path) -> None:
    data = bytes(rng.choices([0, 1], k=3000)) if rng.random() < 0.5 else _vector(rng).tobytes()
    document = _document(data, rng)
    for _ in range(rng.choice([0, 1, 1, 3])):
        document = edited(document, rng)
    files = {"pass.sigmf-meta": json.dumps(document, indent=rng.choice([None, 1])).encode(), "pass.sigmf-data": data}
    if victim := rng.choice([*files, None, None]):
        files[victim] = damaged(files[victim], TEXT_TOKENS, rng)
    if rng.random() < 0.3:
        files = {"pass.sigmf": damaged(_archive(files, rng), [*BINARY_TOKENS, b"7", b"ustar"], rng)}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    read(folder / next(iter(files)), rng.choice(["auto", "auto", "auto", "packed", "u8-soft", "f32"]))


def _vector(rng: Random) -> np.ndarray[Any, Any]:
    values = rng.choices(rng.choice([(0, 1), range(-128, 128)]), k=rng.choice([0, 1, 64, 64, 999]))
    return np.array(values).astype(rng.choice(["u1", "u1", "i1", "u2", "i4", "f4", "f8", "c8"]))


def _value(rng: Random) -> Any:
    match rng.randrange(6):
        case 0:
            return pmt.Pair(_value(rng), _value(rng))
        case 1:
            return {f"key{index}": _value(rng) for index in range(rng.randrange(3))}
        case 2:
            return _vector(rng)
    return rng.choice([None, True, 7, 1 << 40, 0.5, "frame"])


def _document(data: bytes, rng: Random) -> dict[str, Any]:
    def some(fields: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in fields.items() if rng.random() < 0.4}

    optional = {"core:dataset": "pass.sigmf-data", "core:trailing_bytes": 4, "core:offset": 0, "core:num_channels": 1}
    optional |= {"core:extensions": [EXTENSION], "core:sha512": hashlib.sha512(data).hexdigest()}
    captures = [
        {"core:sample_start": start}
        | some({"core:global_index": 2 * start, "core:header_bytes": 8, GAP_BITS: 5, PACKET_LENGTH: 20})
        for start in (0, 40, 900)
    ]
    return {
        "global": {"core:datatype": rng.choice(["ru8", "ru8", "ri8", "rf32_le"])} | some(optional),
        "captures": captures,
        "annotations": [{"core:sample_start": 0, "core:sample_count": 60}],
    }


def _archive(files: dict[str, bytes], rng: Random) -> bytes:
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w", format=rng.choice([tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])) as archive:
        folder = rng.choice(["pass", "ü" * 120])
        for name in rng.sample([*files], len(files)):
            member = tarfile.TarInfo(f"{folder}/{name}")
            member.size = len(files[name])
            archive.addfile(member, io.BytesIO(files[name]))
    return file.getvalue()


TARGETS = {"table": table, "log": log, "pmt": messages, "sigmf": sigmf}
