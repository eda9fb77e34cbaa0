import komm
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from blindfec.coding.codes.specs import parse_code
from blindfec.coding.structure.cyclic import find_cyclic
from support.encoders import failures, messages, signal, with_crc, with_parity


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def windows(frames, start=None):
    """The distinct frames, or the distinct windows of two periods in which a frame begins at `start`."""
    length = frames.shape[1]
    if start is not None:
        frames = sliding_window_view(frames.ravel()[length - start :], 2 * length)[::length]
    return frames[np.unique(np.packbits(frames, axis=1), axis=0, return_index=True)[1]]


def found(frames, start=None):
    cyclic = find_cyclic(windows(frames, start), frames.shape[1])
    return cyclic and (cyclic.polynomial, cyclic.extended, cyclic.start, cyclic.stop)


@pytest.mark.parametrize(
    ("name", "polynomial", "extended"),
    [
        ("adsb_dump1090_df17", 0x1FFF409, False),
        ("sbas_crc24q", 0x1864CFB, False),
        ("dstar_golay24", 0xC75, True),
    ],
)
def test_real_signals_at_any_rotation(name, polynomial, extended):
    bits, truth, checks = signal(name)
    length = truth["length"]
    frames = bits.reshape(-1, length)[~np.any([failures(check, bits, length) for check in checks], axis=0)]
    assert found(frames) == (polynomial, extended, 0, length)
    for start in range(1, length, length // 12):
        # A word whose first bits are constant may also be reported from just before the window.
        places = [(polynomial, extended, first, first + length) for first in (start, start - length)]
        assert found(frames, start) in places
    recovered = find_cyclic(windows(frames), length).checks(frames[0])
    assert len(recovered) == len(checks)
    assert set(checks[:-1]) <= set(recovered) or extended
    assert not any(failures(check, frames.ravel(), length).any() for check in recovered)


@pytest.mark.parametrize("payload", ["random", "ascii", "idle"])
@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize(("mu", "delta"), [(3, 3), (4, 5), (5, 7), (6, 3), (7, 21)])
def test_bch_codes_of_komm(mu, delta, extended, payload, rng):
    code = komm.BCHCode(mu, delta)
    # komm sends the lowest power first.
    words = code.encode(messages(payload, 2000, code.dimension, rng)[:, ::-1])[:, ::-1].astype(np.uint8)
    frames = with_parity(words) if extended else words
    expected = int(code.generator_polynomial), extended
    assert found(frames) == (*expected, 0, frames.shape[1])
    assert found(frames, 3) == (*expected, 3, 3 + frames.shape[1])


def test_a_crc_among_other_fields_behind_a_scrambler(rng):
    word = with_crc(messages("ascii", 400, 96, rng), 0x11021, initial=1)
    sync, uncoded = np.ones((400, 16), np.uint8), messages("random", 400, 29, rng)
    frames = np.hstack([sync, uncoded[:, :20], word, uncoded[:, 20:]]) ^ messages("random", 1, 157, rng)
    assert found(frames, 70) == (0x11021, False, 106, 218)
    checks = find_cyclic(frames, 157).checks(frames[0])
    assert not any(failures(check, frames.ravel(), 157).any() for check in checks)


@pytest.mark.parametrize(("length", "count"), [(112, 14), (250, 40), (2048, 150), (2048, 3000)])
def test_a_crc_whatever_the_words_span(length, count, rng):
    frames = with_crc(messages("random", count, length - 32, rng), 0x104C11DB7)
    assert found(frames, 77) == (0x104C11DB7, False, 77, 77 + length)


def test_a_word_may_begin_before_the_window(rng):
    payload = messages("random", 200, 48, rng)
    payload[:, :6] = 1, 0, 1, 1, 0, 1
    frames = with_crc(payload, 0x18005)
    late = frames.ravel()[4:-60].reshape(-1, 64)
    cyclic = find_cyclic(late, 64)
    assert (cyclic.start, cyclic.stop) == (-4, 60)
    for check in cyclic.checks(late[0]):
        assert set(frames[:, np.add(check.positions, 4)].sum(axis=1) % 2) == {check.value}


def test_a_sync_word_is_no_part_of_a_full_length_code(rng):
    words = with_crc(messages("random", 300, 12, rng), 0xC75)
    assert found(np.hstack([np.ones((300, 8), np.uint8), words])) == (0xC75, False, 8, 31)


@pytest.mark.parametrize("spec", ["random:16,8", "random:64,32", "random:60,4", "gallager:96,3,6", "conv:7,5"])
def test_other_codes_have_no_polynomial(spec, rng):
    for _ in range(5):
        code = parse_code(spec, rng)
        words = code.encode(messages("random", 1200, code.dimension, rng))
        assert found(words.reshape(-1, 24 if code.memory else code.length), 5) is None


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6, 9, 20, 300])
@pytest.mark.parametrize("payload", ["random", "ascii"])
def test_few_rows_and_repeated_fields_have_no_polynomial(count, payload, rng):
    first, second = np.hsplit(messages(payload, count, 32, rng), 2)
    sync = np.ones((count, 8), np.uint8)
    for fields in [first, second], [sync, first, first, first, second], [first.repeat(3, axis=1), sync]:
        assert found(np.hstack(fields)) is None


def test_the_rows_of_a_product_code_are_not_its_polynomial(rng):
    rows = with_crc(messages("random", 500 * 4, 11, rng), 0x13).reshape(500, 4, 15)
    tables = with_crc(rows.transpose(0, 2, 1).reshape(-1, 4), 0xB).reshape(500, 15, 7)
    assert found(tables.transpose(0, 2, 1).reshape(500, 105)) is None
