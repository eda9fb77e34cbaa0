import gzip

import numpy as np
import pytest

from blindfec.stream.errors import InputError
from support.files import read_bytes

PACKETS = [np.random.default_rng(seed).bytes(7 + seed % 3) for seed in range(12)]


def bits_of(packet):
    return "".join(f"{byte:08b}" for byte in packet)


def assert_holds(reading, packets=PACKETS):
    reading.assert_holds([int(bit) for packet in packets for bit in bits_of(packet)])
    assert [length for _, length in reading.packets] == [8 * len(packet) for packet in packets]


def lines_of(reading):
    return [run.line + index for run in reading.chunks for index in range(run.count // run.packet_length)]


def protocol(*bits, head=""):
    messages = "".join(f'<message bits="{each}" pause="7"/>\n' for each in bits)
    return f'<?xml version="1.0" ?>{head}\n<protocol><messages>\n{messages}</messages></protocol>'


@pytest.mark.parametrize("sizes", [(1 << 20,), (7,)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "write",
    [
        lambda n, packet: f"{{{8 * len(packet)}}}{packet.hex()}",
        lambda n, packet: f"time      : 2026-03-01 12:00:{n:02}\ncodes     : {{{8 * len(packet)}}}{packet.hex()}",
        lambda n, packet: f'{{"model" : "x", "codes" : ["{{{8 * len(packet)}}}{packet.hex()}"]}}',
        lambda n, packet: (
            f"bitbuffer:: Number of rows: 1\n[00] {{{8 * len(packet)}}} {packet.hex(' ')} : {bits_of(packet)}"
        ),
        lambda n, packet: f"@{n * 77777:012X}{packet.hex().upper()};" if n % 4 else f"*{packet.hex()};",
        lambda n, packet: f"2026-03-01 12:00:{n:02}.056 RSSI -{70 + n} {packet.hex()}",
        lambda n, packet: f"12:00:{n:02} RSSI -{70 + n} RX: {packet.hex(' ').upper()}",
        lambda n, packet: f"[{1772366400 + n}] snr={n - 5}.5 data=0x{packet.hex()} ok",
        lambda n, packet: f"Mar  1 12:00:{n:02} radio[812]: got {packet.hex(':')} (ch {n})",
        lambda n, packet: f"12:00:{n:02} {packet.hex(' ')}",
        lambda n, packet: f"{n + 5}: {packet.hex(' ')}",
        lambda n, packet: f"12:00:{n:02} waiting\n12:00:{n:02} signal found\n12:00:{n:02} RX {packet.hex()}",
        lambda n, packet: " ".join(f"{byte:X}" for byte in packet),
        lambda n, packet: f"received {packet!r}",
        lambda n, packet: f"@{n * 77777:012X}{packet.hex()}",
        lambda n, packet: f"12:00:{n:02} INFO got \x1b[32m{packet.hex()}\x1b[0m",
    ],
)
def test_a_packet_is_taken_from_each_line(write, encoding, sizes):
    text = "".join(f"{write(n, packet)}\r\n" for n, packet in enumerate(PACKETS))
    reading = read_bytes(text.encode(encoding), sizes=sizes)
    assert_holds(reading)
    assert reading.notices[0].startswith("Reading")


def test_a_count_of_bits_need_not_fill_the_digits():
    reading = read_bytes("codes: {13}fff8, {9}a5f\n{13}0008\n")
    reading.assert_holds([*map(int, "1111111111111" + "101001011" + "0000000000001")])
    assert lines_of(reading) == [1, 1, 2]


def test_packets_know_their_lines():
    assert lines_of(read_bytes("# title\naabbcc\nddeeff\n\n# remark\n0a0b0c\n1a1b\n")) == [2, 3, 6, 7]


def test_a_line_of_a_log_without_a_packet_is_skipped_with_a_notice():
    lines = [f"12:00:{n:02} rx={packet.hex()}" for n, packet in enumerate(PACKETS)]
    reading = read_bytes("\n".join([*lines[:5], "12:00:05 retuning", *lines[5:]]))
    assert_holds(reading)
    assert lines_of(reading) == [1, 2, 3, 4, 5, *range(7, 14)]
    assert "Skipped 1 line" in reading.notices[-1]


@pytest.mark.parametrize("stray", ["receiver restarted", "$GPGGA,123519,4807.038,N*47"])
def test_other_text_among_hex_lines_is_a_gap_with_a_notice(stray):
    lines = [packet.hex() for packet in PACKETS]
    reading = read_bytes("\n".join([*lines[:5], stray, *lines[5:]]))
    assert [(gap.at, gap.bits) for gap in reading.gaps] == [(8 * len(b"".join(PACKETS[:5])), None)]
    assert lines_of(reading) == [1, 2, 3, 4, 5, *range(7, 14)]
    assert "line 6" in reading.notices[-1]


def test_the_notice_names_the_field_and_column_picks_another():
    text = "".join(f"12:00:{n:02} id={packet[:3].hex()} data={packet.hex()}\n" for n, packet in enumerate(PACKETS))
    assert "field 2 of 2 of each line, behind 'data'" in read_bytes(text).notices[0]
    assert_holds(read_bytes(text, column="id"), [packet[:3] for packet in PACKETS])
    with pytest.raises(InputError, match="Give --column 'id' or 'data'"):
        read_bytes(text, column="key")


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_a_protocol_of_universal_radio_hacker_is_read(pack):
    reading = read_bytes(pack(protocol(*map(bits_of, PACKETS))), sizes=(100,))
    assert_holds(reading)
    assert lines_of(reading) == [*range(3, 15)]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (protocol("&a;", head='<!DOCTYPE protocol [<!ENTITY a "0101">]>'), "can declare entities"),
        (protocol("0101")[:-9], "damaged XML"),
        (protocol("0101", "01x1"), "line 4"),
        (protocol(), "no <message>"),
    ],
)
def test_a_bad_protocol_is_refused(text, advice):
    with pytest.raises(InputError, match=advice):
        read_bytes(text)
