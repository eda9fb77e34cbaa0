"""What release 541abe4 wrote, and what programs written against it call. That release made all of `stored`."""

import json
from pathlib import Path

import msgpack
import numpy as np
import pytest

import blindfec
from blindfec.stream import wire
from blindfec.stream.files.alist import read_alist
from support import plain
from support.chain import through
from support.commands import run_here
from support.surface import command_surface, python_surface

STORED = Path(__file__).parent / "stored"
CODES = ["golay", "convolutional"]


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


def assert_is_the_code(result, name):
    truth = blindfec.Result.load(STORED / f"{name}_truth.json")
    facts = ("status", "kind", "length", "dimension", "offset")
    assert [getattr(result, fact) for fact in facts] == [getattr(truth, fact) for fact in facts]
    assert plain.same_space(result.check_matrix, truth.check_matrix)
    assert result.to_dict().keys() >= stored(f"{name}_result").keys() - {"version"}
    assert result.name == stored(f"{name}_result")["name"]


@pytest.mark.parametrize(
    "path", sorted([*STORED.glob("*_result.json"), *STORED.glob("*_truth.json")]), ids=lambda path: path.stem
)
def test_results_and_truth_files_open_whole(path, tmp_path):
    fields = json.loads(path.read_text())
    assert fields.pop("version") == 1
    result = blindfec.Result.load(path)
    assert result.to_dict() == fields
    assert result.checks == [(tuple(check["positions"]), check["value"]) for check in fields["checks"]]
    result.save(tmp_path / "again.json")
    assert blindfec.Result.load(tmp_path / "again.json") == result


def test_an_alist_file_opens():
    assert np.array_equal(
        read_alist(STORED / "golay.alist"), blindfec.Result.load(STORED / "golay_result.json").check_matrix
    )


@pytest.mark.parametrize("name", CODES)
def test_a_recording_gives_its_code(name):
    result = blindfec.recover(STORED / f"{name}.sigmf-meta", None, None, None, 0, 1, effort=1.0, false_alarm=1e-6)
    assert_is_the_code(result, name)
    assert result.to_dict()["at"] == stored(f"{name}_result")["at"]


def test_the_flags_of_recover_work(capfd, tmp_path):
    flags = ["--length", "8:32", "--offset", "5", "--seed", "1", "--threads", "1", "--effort", "0.5", "--json"]
    outputs = ["--save", tmp_path / "code.json", "--alist", tmp_path / "code.alist", "--record", tmp_path / "copy"]
    outcome = run_here(capfd, "recover", STORED / "golay.sigmf-meta", *flags, *outputs)
    assert outcome.status == 0
    assert [event["event"] for event in outcome.events] == ["lock", *["check"] * 12, "result"]
    assert outcome.events[0].keys() >= {"at", "length", "offset", "start", "inverted"}
    assert outcome.events[1].keys() >= {"at", "positions", "value", "words", "failures", "evidence_bits"}
    assert_is_the_code(blindfec.Result.load(tmp_path / "code.json"), "golay")
    assert plain.same_space(read_alist(tmp_path / "code.alist"), read_alist(STORED / "golay.alist"))
    assert (tmp_path / "copy.sigmf-data").read_bytes() == (STORED / "golay.sigmf-data").read_bytes()


@pytest.mark.parametrize(("link", "first"), [("bits", 0), ("words", 1), ("candidates", 2)])
def test_the_blocks_take_the_releases_wire_messages(link, first):
    messages = [wire.decode(frames) for frames in msgpack.unpackb((STORED / f"wire_{link}.msgpack").read_bytes())]
    settings, workers = blindfec.Settings(), blindfec.Workers()
    blocks = [blindfec.Framer(settings, workers), blindfec.Eliminator(settings, workers), blindfec.Detector(settings)]
    for block in blocks[first:]:
        messages = through(block, messages)
    events = [message.fields for message in messages if isinstance(message, blindfec.Event)]
    assert_is_the_code(blindfec.Result.from_dict(events[-1]), "golay")


def test_every_call_still_takes_its_arguments():
    today = python_surface()
    for name, then in stored("python").items():
        now = {argument: (kind, is_required) for argument, kind, is_required in today[name]}
        positional = [argument for argument, kind, _ in then if kind.startswith("POSITIONAL")]
        assert list(now)[: len(positional)] == positional, name
        assert now.keys() >= {argument for argument, _, _ in then}, name
        required = {argument for argument, (kind, is_required) in now.items() if is_required and "VAR" not in kind}
        assert required <= {argument for argument, _, is_required in then if is_required}, name


def test_every_command_still_takes_its_flags():
    today = command_surface()
    for command, flags in stored("commands").items():
        for flag, choices in flags.items():
            assert set(today[command][flag]) >= set(choices), (command, flag)
