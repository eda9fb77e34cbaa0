import bz2
import gzip
import io
import os
import threading
import tracemalloc
import wave
import zipfile

import numpy as np
import pytest

from blindfec.stream.errors import InputError
from blindfec.stream.files.reading import FORMATS, read_file
from blindfec.stream.files.writing import write_file
from blindfec.stream.messages import Bits
from support.files import noisy, random_bits, read, read_bytes

BITS = random_bits(40_000)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    return tmp_path / "fifo"


def test_a_pipe_is_read_to_its_end(fifo):
    bits = random_bits(3_000_000)
    writer = threading.Thread(target=fifo.write_bytes, args=[bits.tobytes()])
    writer.start()
    read(fifo).assert_holds(bits)
    writer.join()


def test_an_open_pipe_gives_what_has_arrived_and_heeds_stop(fifo):
    stop = threading.Event()
    with fifo.open("r+b", buffering=0) as writer:
        writer.write(BITS[:1000])
        messages = read_file(fifo, notify=print, stop=stop)
        assert next(messages).hard.tolist() == BITS[:1000].tolist()
        stop.set()
        assert list(messages) == []


def test_a_silent_pipe_ends_without_its_half_written_line(fifo):
    with fifo.open("r+b", buffering=0) as writer:
        writer.write(b"0.5\n-1.5\n-0.2")
        read(fifo, idle_timeout=0.1).assert_holds([0.5, -1.5])


def test_a_pipe_without_a_writer_times_out(fifo):
    assert read(fifo, idle_timeout=0.1).messages == []


@pytest.mark.parametrize("format", ["u8", "packed"])
def test_memory_does_not_grow_with_the_input(tmp_path, format):
    path = tmp_path / "long.gz"
    bits = np.tile(BITS[:8000], 500)
    path.write_bytes(gzip.compress(bits if format == "u8" else np.packbits(bits), 1) * 25)
    tracemalloc.start()
    try:
        counts = [chunk.count for chunk in read_file(path, format, notify=print, stop=threading.Event())]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert sum(counts) == 100_000_000
    assert max(counts) <= 1 << 22
    assert peak < 30e6


def test_a_truncated_gzip_file_gives_what_it_holds():
    data = gzip.compress(BITS)
    reading = read_bytes(data[: len(data) // 2])
    assert len(reading.symbols) > 15_000
    reading.assert_holds(BITS[: len(reading.symbols)])
    assert any("truncated" in notice for notice in reading.notices)


def wav():
    file = io.BytesIO()
    with wave.open(file, "wb") as audio:
        audio.setparams((1, 2, 48000, 0, "NONE", ""))
        audio.writeframes(BITS)
    return file.getvalue()


def zipped():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("bits", BITS.tobytes())
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("capture", wav, "WAV.*demodulating first"),
        ("capture", zipped, "zip.*Unpack"),
        ("capture", lambda: bz2.compress(BITS), "Decompress it first"),
        ("capture", lambda: gzip.compress(BITS)[:-8] + bytes(8), "damaged gzip"),
        ("capture", bytes, "is empty"),
        ("capture.cf32", lambda: noisy(BITS).astype("<f4").tobytes(), "demodulating first.*--format f32"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, name, content, complaint):
    (tmp_path / name).write_bytes(content())
    with pytest.raises(InputError, match=complaint):
        read(tmp_path / name)


def test_bad_paths_and_options(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="Is a directory"):
        read(tmp_path)
    with pytest.raises(InputError, match="must be one of"):
        read_bytes(BITS, "wav")
    with pytest.raises(InputError, match="--column applies to tables"):
        read_bytes(BITS, column="1")


@pytest.mark.parametrize("format", [format for format in FORMATS if format not in ("auto", "u8-soft")])
def test_what_is_written_reads_back(tmp_path, format):
    soft = noisy(BITS)
    write_file(tmp_path / "out", [Bits.of(soft[:13]), Bits.of(soft[13:], 13)], format)
    reading = read(tmp_path / "out", format if format == "packed-lsb" else "auto")
    np.testing.assert_array_equal(reading.symbols > 0, soft > 0)
