import gzip
import io

import numpy as np
import pytest

from blindfec.stream.errors import InputError
from support.files import noisy, random_bits, read_bytes

WORDS = random_bits((300, 24))


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", ">i2", "<i8", "<f2", "<f8"])
@pytest.mark.parametrize("order", "CF")
def test_rows_of_bits_are_packets(dtype, order):
    reading = read_bytes(saved(WORDS.astype(dtype, order=order)), sizes=[999])
    reading.assert_holds(WORDS)
    assert reading.packets == [(24 * i, 24) for i in range(300)]


@pytest.mark.parametrize("shape", [-1, (1, -1), (-1, 1)])
def test_a_vector_of_soft_symbols(shape):
    reading = read_bytes(gzip.compress(saved(noisy(WORDS).reshape(shape))))
    reading.assert_holds(noisy(WORDS))
    assert reading.packets == []


def test_packed_rows():
    reading = read_bytes(saved(np.packbits(WORDS, axis=1)))
    reading.assert_holds(WORDS)
    assert reading.packets[1] == (24, 24)


def test_a_truncated_file_gives_what_it_holds():
    reading = read_bytes(saved(WORDS)[:-5])
    reading.assert_holds(WORDS.ravel()[:-5])
    assert "truncated" in reading.notices[-1]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (saved(WORDS * 1j), "demodulating first"),
        (saved(np.array([{}, {}])), "Save an array of bits or floats"),
        (saved(WORDS[:0]), "Save an array of bits or floats"),
        (saved(WORDS)[:30], "damaged header"),
    ],
    ids=["complex", "pickled", "empty", "cut"],
)
def test_refusals(data, complaint):
    with pytest.raises(InputError, match=complaint):
        read_bytes(data)
