import pytest

from blindfec.stream.gnuradio.datagrams import Datagram, Datagrams
from support.shared import shared_path

ITEMS = bytes([1, 0, 1, 1] * 6)


def strip(datagrams):
    stripper = Datagrams()
    return [out for datagram in datagrams for out in stripper.feed(datagram)] + list(stripper.flush())


def counted(*counters):
    return [counter.to_bytes(8, "little") + ITEMS for counter in counters]


@pytest.mark.parametrize(("header", "items"), [(1, ITEMS), (2, ITEMS[:16])])
def test_captured_headers(header, items):
    first = shared_path(f"gnuradio/gr_wire/udp_header{header}.bin").read_bytes()
    assert strip([first, b"\2" + first[1:], b"\5" + first[1:]]) == [(items, 0), (items, 0), (items, 2)]


def test_bits_that_look_like_counters_are_kept():
    datagrams = counted(256, 257, 256, 257, 1)
    assert strip(datagrams) == [Datagram(datagram, 0) for datagram in datagrams]


def test_late_repeated_and_restarted_counters():
    late = "came late or twice"
    found = [out if isinstance(out, str) else out.lost for out in strip(counted(7, 9, 8, 9, 10, 1, 2))]
    assert found == [0, 1, late, late, 0, None, 0]
