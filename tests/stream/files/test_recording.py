import signal
import subprocess
import sys

import numpy as np
import pytest
import sigmf

from blindfec.stream.errors import InputError
from blindfec.stream.files.reading import input_paths
from blindfec.stream.files.recording import Recorder, recording_paths
from blindfec.stream.messages import Bits, Gap
from support.files import noisy, random_bits, read

BITS = random_bits(1000)


def record(base, *messages):
    recorder = Recorder(base)
    for message in messages:
        recorder.write(message)
    recorder.close()


def validated(base):
    recording = sigmf.fromfile(str(recording_paths(base)[0]))
    recording.validate()
    return recording


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("symbols", [BITS, noisy(BITS)], ids=["hard", "soft"])
def test_gaps_and_packets_are_kept_in_valid_sigmf(tmp_path, symbols):
    gaps = [Gap(0, None), Gap(100, 50), Gap(150, None), Gap(1050, 7)]
    chunks = Bits.of(symbols[:100]), Bits.of(symbols[100:200], 150, 50), Bits.of(symbols[200:], 250, 400)
    record(tmp_path / "pass", gaps[0], chunks[0], *gaps[1:3], *chunks[1:], gaps[3])
    assert validated(tmp_path / "pass").sample_count == 1000
    for name in "pass", "pass.sigmf-meta", "pass.sigmf-data":
        assert input_paths(tmp_path / name) == recording_paths(tmp_path / "pass")
        reading = read(tmp_path / name)
        reading.assert_holds(symbols)
        assert reading.gaps == gaps
        assert reading.packets == [(150, 50), (200, 50), (250, 400), (650, 400)]


def test_a_jump_of_the_index_is_a_gap(tmp_path):
    record(tmp_path / "pass", Bits.of(BITS), Bits.of(BITS, 1200))
    assert read(tmp_path / "pass").gaps == [Gap(1000, 200)]


def test_a_feed_that_never_came_leaves_an_older_recording_alone(tmp_path):
    record(tmp_path / "pass", Bits.of(BITS))
    record(tmp_path / "pass")
    read(tmp_path / "pass").assert_holds(BITS)


RECORD_IN_A_PROCESS = """
import os, resource, signal, sys
import numpy as np
from blindfec.stream.files.recording import Recorder
from blindfec.stream.messages import Bits, Gap

size, limit = map(int, sys.argv[2:])
resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
recorder = Recorder(sys.argv[1])
for i, row in enumerate(np.random.default_rng(0).normal(size=(100, size))):
    recorder.write(Bits.of(row, i * (size + 1)))
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.parametrize(
    ("size", "limit", "least"),
    [(100, 1 << 20, 10_000), (100, 10_002, 2500), (1, 3000, 20)],
    ids=["killed", "no room for data", "no room for metadata"],
)
def test_a_cut_recording_opens_up_to_the_cut(tmp_path, size, limit, least):
    command = [sys.executable, "-B", "-c", RECORD_IN_A_PROCESS, tmp_path / "pass", str(size), str(limit)]
    process = subprocess.run(command, capture_output=True, text=True)
    reading = read(tmp_path / "pass")
    count = len(reading.symbols)
    assert least <= count == validated(tmp_path / "pass").sample_count
    reading.assert_holds(np.random.default_rng(0).normal(size=count))
    assert reading.gaps[:2] == [Gap(size, 1), Gap(2 * size + 1, 1)]
    if count == 100 * size:
        assert process.returncode == -signal.SIGKILL
    else:
        assert f"The recording holds the first {count:,} symbols" in process.stderr


def test_metadata_torn_inside_a_write(tmp_path):
    record(tmp_path / "pass", Bits.of(BITS), Gap(1000, 5), Bits.of(BITS, 1005), Gap(2005, 9))
    meta = tmp_path / "pass.sigmf-meta"
    meta.write_bytes(meta.read_bytes()[:-20])
    reading = read(meta)
    reading.assert_holds(np.tile(BITS, 2))
    assert reading.gaps == [Gap(1000, 5)]
    assert "is cut short" in reading.notices[-1]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"1.0.0"', '"2.0.0"', "version '2.0.0'. Upgrade"),
        ("ru8", "cf32_le", "demodulating first"),
        ("ru8", "ru7", "damaged"),
        ('"global"', "global", "damaged"),
        ('length": 0', 'length": -1', "damaged"),
        ('"core:recorder"', '"core:num_channels": 2, "core:recorder"', "several channels"),
    ],
)
def test_unusable_metadata(tmp_path, old, new, complaint):
    record(tmp_path / "pass", Bits.of(BITS))
    meta = tmp_path / "pass.sigmf-meta"
    meta.write_text(meta.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        read(meta)


@pytest.mark.parametrize(
    ("datatype", "dtype", "symbols"),
    [("ru8", "u1", BITS), ("ri8", "i1", np.rint(30 * noisy(BITS))), ("rf32_be", ">f4", noisy(BITS))],
)
def test_recordings_and_archives_of_the_sigmf_package(tmp_path, datatype, dtype, symbols):
    symbols.astype(dtype).tofile(tmp_path / "pass.sigmf-data")
    recording = sigmf.SigMFFile(data_file=tmp_path / "pass.sigmf-data", global_info={"core:datatype": datatype})
    recording.add_capture(0, {"core:global_index": 70})
    recording.add_capture(400, {"core:global_index": 500})
    recording.tofile(tmp_path / "pass.sigmf-meta")
    recording.archive(str(tmp_path / "bundle.sigmf"))
    for name in "pass.sigmf-meta", "bundle.sigmf":
        reading = read(tmp_path / name)
        reading.assert_holds(symbols)
        assert reading.gaps == [Gap(400, 30)]
