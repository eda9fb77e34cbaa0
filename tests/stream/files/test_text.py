import gzip
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindfec.stream.errors import InputError
from blindfec.stream.files.lines import MAX_COMPRESSED_LINE
from support.files import noisy, random_bits, read_bytes

WORDS = random_bits((80, 32))
BITS = WORDS.ravel()
SOFT = noisy(BITS).round(3)
PACKETS = [row.tobytes() for row in np.packbits(WORDS, axis=1)]


def joined(values, separator=""):
    return separator.join(map(str, values))


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def saved(array, **options):
    file = io.StringIO()
    np.savetxt(file, array, **options)
    return file.getvalue()


def table(header, pattern, values):
    return lines(header, *(pattern.format(i=i, v=value) for i, value in enumerate(values)))


IN_LINES = {
    "bits": lines(*map(joined, WORDS)),
    "spaced bits": saved(WORDS, fmt="%d"),
    "bits in bytes": lines(*(" ".join(f"{byte:08b}" for byte in packet) for packet in PACKETS)),
    "savetxt rows": saved(WORDS),
    "csv rows": saved(WORDS, fmt="%d", delimiter=","),
    "csv rows with names": saved(WORDS, fmt="%d", delimiter=",", header="b" + joined(range(32), ",b"))[2:],
    "hex": lines(*(packet.hex() for packet in PACKETS)),
    "spaced hex": lines(*(packet.hex(" ").upper() for packet in PACKETS)),
    "hex with colons": lines(*(packet.hex(":") for packet in PACKETS)),
    "0x packets": lines(*(f"0x{packet.hex()}" for packet in PACKETS)),
    "0x bytes": lines(*(joined(map(hex, packet), ", ") + "," for packet in PACKETS)),
    "dump1090": lines(*(f"*{packet.hex().upper()};" for packet in PACKETS)),
    "hexlify": lines(*(packet.hex().encode() for packet in PACKETS)),
    "hex column": table("time,packet", "2024-03-01 12:00:{i},{v}", map(bytes.hex, PACKETS)),
    "hex column first": table("packet,rssi", "{v},57", map(bytes.hex, PACKETS)),
}
HARD = IN_LINES | {
    "run": joined(BITS),
    "named run": f'bits = "{joined(BITS)}"',
    "list": str(BITS.tolist()),
    "list of scalars": str(list(BITS)),
    "array": np.array2string(BITS, threshold=BITS.size),
    "json": json.dumps({"bits": WORDS.tolist()}),
    "indented json": json.dumps(BITS.tolist(), indent=2),
    "savetxt": saved(BITS, header="a capture"),
    "column": lines("bit", *BITS),
    "booleans": lines("bit", *BITS.astype(bool)),
    "indexed": table("index,bit", "{i},{v}", BITS),
    "pandas": table(",0", "{i},{v}", BITS),
    "quoted": table('"Time [s]";"Channel 0"', '"{i}";"{v}"', BITS),
}
SOFTS = {
    "savetxt": saved(SOFT),
    "savetxt rows": saved(SOFT.reshape(WORDS.shape), delimiter=","),
    "list": str(SOFT.tolist()),
    "column": table("n\tllr", "{i}\t{v}", SOFT),
    "decimal commas": lines("Wert", *SOFT).replace(".", ","),
    "decimal commas in a table": table("n;Wert", "{i};{v}", SOFT).replace(".", ","),
    "typographic minus": lines(*SOFT).replace("-", "−"),
}
SAVINGS = {
    "plain": str.encode,
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "blank lines and comments": lambda text: ("# pass 7\n\n" + text.replace("\n", " # ok\n\n", 9)).encode(),
    "title": lambda text: "Messung für Kanal 3, 2024-03-01\n=====\n".encode("cp1252") + text.encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_notation_however_it_is_saved(saving):
    for texts, expected in (HARD, BITS), (SOFTS, SOFT):
        for name, text in texts.items():
            print(name)
            read_bytes(SAVINGS[saving](text)).assert_holds(expected)


@pytest.mark.parametrize("name", IN_LINES)
def test_lines_are_packets(name):
    assert read_bytes(IN_LINES[name]).packets == [(32 * i, 32) for i in range(80)]


@pytest.mark.parametrize("name", ["run", "list", "column", "indexed"])
def test_one_line_or_one_bit_a_line_is_no_packet(name):
    assert read_bytes(HARD[name]).packets == []


def test_packets_of_two_lengths():
    reading = read_bytes("*8D4840D6202CC371C32CE0576098;\n*5D4840D6A1B2C3;\n" * 2)
    assert reading.packets == [(0, 112), (112, 56), (168, 112), (280, 56)]


def test_very_long_lines():
    bits = random_bits(300_000)
    for text in joined(bits), joined(bits, ", "), np.packbits(bits).tobytes().hex():
        read_bytes(text, sizes=[50_001]).assert_holds(bits)


def test_a_title_padded_by_a_spreadsheet():
    read_bytes("Report" + "," * 31 + "\n" + HARD["csv rows"]).assert_holds(BITS)


def test_files_joined_end_to_end():
    read_bytes(2 * HARD["indexed"].encode("utf-8-sig")).assert_holds(np.tile(BITS, 2))


def test_the_format_settles_digits_that_could_be_bits_or_hex():
    read_bytes("10\n01\n", "hex").assert_holds([0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1])
    read_bytes("10\n01\n", "text").assert_holds([1, 0, 0, 1])


def test_an_ambiguous_table_names_the_option_that_settles_it():
    text = lines("t,soft,bit", *(f"{i},{SOFT[i]},{bit}" for i, bit in enumerate(BITS)))
    with pytest.raises(InputError, match="--column 'soft' or 'bit'"):
        read_bytes(text)
    read_bytes(text, column="Soft").assert_holds(SOFT)
    read_bytes(text, column="3").assert_holds(BITS)
    with pytest.raises(InputError, match="no column 'llr'"):
        read_bytes(text, column="llr")


@pytest.mark.parametrize(
    ("name", "number", "damage"),
    [
        ("bits", 70, "01x1" * 8),
        ("bits", 1, joined(WORDS[0]).replace("1", "l", 1)),
        ("hex", 5, "8d4840d6202cc371c32ce0Л76098"),
        ("csv rows", 70, "1,x,0" + ",1" * 29),
        ("spaced bits", 70, " ..."),
        ("column", 100, "l"),
        ("indexed", 2, "0,O"),
        ("indexed", 100, "98"),
    ],
)
def test_a_damaged_line_is_named_and_not_skipped(name, number, damage):
    rows = HARD[name].splitlines()
    rows[number - 1] = damage
    with pytest.raises(InputError, match=f"Line {number} of"):
        read_bytes(lines(*rows).encode("cp1251"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# nothing\n\n", "only blank lines and comments"),
        ("Hello, world.\nNo signal today.\n", "holds no bits"),
        (lines(*range(2, 200)), "neither bits"),
        (lines(*BITS, 77), "later holds 77"),
    ],
    ids=lambda text: text[:12],
)
def test_text_without_symbols(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_bytes(text)


def test_lost_leading_zeros_are_pointed_out():
    integers = lines(*(bin(int.from_bytes(packet)) for packet in PACKETS))
    assert "leading zeros" in read_bytes(integers).notices[-1]
    assert len(read_bytes(HARD["bits"]).notices) == 1


@pytest.mark.parametrize("filler", [b"0", b" ", b"#"])
def test_an_endless_compressed_line_is_refused(filler):
    with pytest.raises(InputError, match=f"Line 1 .* over {MAX_COMPRESSED_LINE:,}"):
        read_bytes(gzip.compress(filler * (1 << 20)) * 4000)


SAMPLES = [text[:700] for text in (*HARD.values(), *SOFTS.values())]
SCRAPS = st.binary(max_size=3) | st.text("01 \t\r\n,;.-+eE#\"'[]*:=xbf\ufeffé", max_size=6).map(str.encode)


def outcome(data, **options):
    try:
        reading = read_bytes(data, **options)
    except InputError as error:
        complaint = str(error)
    else:
        assert np.isfinite(reading.symbols).all()
        return reading.symbols.tolist(), reading.packets
    assert "\n" not in complaint
    return "refused"


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(
    sample=st.sampled_from(SAMPLES),
    saving=st.sampled_from(list(SAVINGS)),
    edits=st.lists(st.tuples(st.integers(0, 700), st.integers(0, 4), SCRAPS), max_size=5),
    format=st.sampled_from(["auto", "auto", "text", "hex"]),
    column=st.sampled_from([None, None, None, "1", "2", "bit"]),
    sizes=st.lists(st.integers(1, 300), min_size=1, max_size=4),
)
def test_mutated_text_is_read_or_refused_alike_in_any_pieces(sample, saving, edits, format, column, sizes):
    data = bytearray(SAVINGS[saving](sample))
    for start, removed, scrap in edits:
        data[start : start + removed] = scrap
    whole = outcome(data, format=format, column=column)
    assert outcome(data, format=format, column=column, sizes=sizes) == whole
