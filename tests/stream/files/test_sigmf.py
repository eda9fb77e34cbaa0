"""Other programs' recordings, as the specification describes them."""

import hashlib
import io
import json
import tarfile

import numpy as np
import pytest

from blindfec.stream.errors import InputError
from blindfec.stream.messages import Gap
from support.commands import run_here
from support.files import noisy, random_bits, read

BITS = random_bits(3000)
SOFT = noisy(BITS).astype("<f4")


def core(**fields):
    return {f"core:{name}": value for name, value in fields.items()}


def metadata(captures=(), annotations=(), datatype="ru8", **fields):
    document = {"global": core(datatype=datatype, version="1.2.0", **fields), "captures": captures}
    return json.dumps(document | {"annotations": annotations}).encode()


def recording(folder, data, *captures, **fields):
    (folder / fields.get("dataset", "pass.sigmf-data")).write_bytes(data)
    (folder / "pass.sigmf-meta").write_bytes(metadata(captures, **fields))
    return folder / "pass.sigmf-meta"


def archive(*members):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as tar:
        for name, content in members:
            member = tarfile.TarInfo(f"pass/{name}")
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return file.getvalue()


@pytest.mark.parametrize(
    ("captures", "offset", "gaps"),
    [
        ([core(sample_start=0), core(sample_start=500, global_index=900)], 0, [Gap(500, 400)]),
        ([core(sample_start=70), core(sample_start=570, global_index=970)], 70, [Gap(500, 400)]),
        ([core(sample_start=0), core(sample_start=500, global_index=900)], 70, [Gap(500, 400)]),
        ([core(sample_start=0, global_index=90), core(sample_start=500)], 0, [Gap(500, None)]),
        ([core(sample_start=0), core(sample_start=500)], 0, []),
    ],
)
def test_an_absent_global_index_is_the_sample_start(tmp_path, captures, offset, gaps):
    reading = read(recording(tmp_path, BITS, *captures, offset=offset))
    reading.assert_holds(BITS)
    assert reading.gaps == gaps


@pytest.mark.parametrize(("datatype", "symbols"), [("ru8", BITS), ("rf32_le", SOFT)])
def test_headers_and_a_trailer_in_a_named_dataset_are_no_samples(tmp_path, datatype, symbols):
    data = b"HEAD!" + symbols[:7].tobytes() + b"abc" + symbols[7:].tobytes() + b"the end"
    captures = core(sample_start=0, header_bytes=5), core(sample_start=7, header_bytes=3)
    fields = {"datatype": datatype, "dataset": "a.dat", "trailing_bytes": 7, "sha512": hashlib.sha512(data).hexdigest()}
    meta = recording(tmp_path, data, *captures, **fields)
    (tmp_path / "all.sigmf").write_bytes(archive(("a.dat", data), (meta.name, meta.read_bytes())))
    for path in meta, tmp_path / "all.sigmf":
        reading = read(path)
        reading.assert_holds(symbols)
        assert not reading.gaps
        assert not [notice for notice in reading.notices if "cut short" in notice]


def test_a_named_dataset_is_never_overwritten(tmp_path, capfd):
    meta = recording(tmp_path, BITS, dataset="a.dat")
    outcome = run_here(capfd, "recover", meta, "--save", tmp_path / "a.dat")
    assert (outcome.status, (tmp_path / "a.dat").read_bytes()) == (2, BITS.tobytes())
    assert "would overwrite the input" in outcome.err


def test_a_renamed_recording_opens(tmp_path):
    meta = recording(tmp_path, BITS, dataset="old.sigmf-data")
    (tmp_path / "old.sigmf-data").rename(tmp_path / "pass.sigmf-data")
    read(meta).assert_holds(BITS)


def test_a_dataset_in_another_folder_is_refused(tmp_path):
    (tmp_path / "inner").mkdir()
    with pytest.raises(InputError, match="same folder"):
        read(recording(tmp_path / "inner", BITS, dataset="../a.dat"))


@pytest.mark.parametrize(
    ("size", "captures", "fields"),
    [
        (4001, [], {}),
        (4000, [core(sample_start=0), core(sample_start=2000)], {}),
        (4000, [], {"annotations": [core(sample_start=900, sample_count=200)]}),
        (4000, [], {"sha512": hashlib.sha512(SOFT).hexdigest()}),
    ],
    ids=["inside a sample", "before a capture", "inside an annotation", "by its hash"],
)
def test_a_cut_data_file_says_so(tmp_path, size, captures, fields):
    reading = read(recording(tmp_path, SOFT.tobytes()[:size], *captures, datatype="rf32_le", **fields))
    reading.assert_holds(SOFT[:1000])
    assert "is cut short" in reading.notices[-1]


@pytest.mark.parametrize("order", [1, -1], ids=["metadata first", "data first"])
def test_an_archive_says_so_wherever_it_is_cut(tmp_path, order):
    whole = archive(*[("pass.sigmf-meta", metadata()), ("pass.sigmf-data", BITS.tobytes())][::order])
    most = 0
    for size in range(300, 4700, 101):
        (tmp_path / "a.sigmf").write_bytes(whole[:size])
        try:
            reading = read(tmp_path / "a.sigmf")
        except InputError as error:
            said = str(error)
        else:
            said, most = " ".join(reading.notices), len(reading.symbols)
            assert np.array_equal(reading.symbols, BITS[:most])
        assert "is cut short" in said
    assert most == len(BITS)
