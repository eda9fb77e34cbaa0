import os
import signal
import sys
from contextlib import redirect_stdout

import msgpack
import numpy as np
import pytest
import zmq

import blindfec
from blindfec.stream.files.alist import read_alist
from support.commands import (
    LENGTH,
    PLUGIN_FOLDER,
    assert_are_true,
    assert_is_hamming,
    hamming_bits,
    run_here,
)


@pytest.fixture
def recover(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(PLUGIN_FOLDER)
    hamming_bits().tofile("bits")
    return lambda line: run_here(capfd, "recover", *line.split())


def test_json_is_the_events_of_the_python_call_and_nothing_else(recover):
    outcome = recover("bits --json")
    assert outcome.status == 0
    assert outcome.events == list(blindfec.events(hamming_bits()))
    assert_is_hamming(outcome.events[-1])
    assert "u8" in outcome.err


def test_piped_output_is_plain_lines(recover):
    status, out, _ = recover("bits --length 15")
    assert status == 0
    assert "locked on length 15, offset 4" in out
    assert "\nFound a code: " in out
    assert "\x1b" not in out


def test_the_files_hold_the_result(recover, tmp_path):
    result = recover("bits --length :20 --json --alist h --save r --plot p.svg").events[-1]
    saved = blindfec.Result.load("r")
    assert saved.to_dict() == result
    assert read_alist("h").tolist() == saved.check_matrix.tolist()
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_no_code_is_status_1_and_spares_an_older_alist(recover, tmp_path):
    np.random.default_rng(0).integers(2, size=3000, dtype=np.uint8).tofile("noise")
    (tmp_path / "h").write_text("older")
    status, out, err = recover("noise --length 15 --effort 0.01 --alist h")
    assert (status, (tmp_path / "h").read_text()) == (1, "older")
    assert "No code found in 3,000 bits" in out
    assert "h was not written" in err


def test_a_recording_replays_to_identical_events(recover):
    noise = np.random.default_rng(0).normal(0, 0.3, len(hamming_bits()))
    (2.0 * hamming_bits() - 1 + noise).astype(np.float32).tofile("soft")
    first = recover("soft --length 2:32 --json --record kept --threads 1")
    assert_is_hamming(first.events[-1])
    assert recover("kept --length 2:32 --json --threads 3").out == first.out
    assert recover("kept --record kept").status == 2


def test_the_search_options_reach_the_search(recover):
    result = recover("bits --length 15 --offset 4 --method paper --dimension 11 --false-alarm 1e-9 --json").events[-1]
    assert result["false_alarm"] == 1e-9
    assert_are_true(result["checks"])


def test_a_plugin_is_chained_in(recover):
    np.bitwise_xor(hamming_bits(), 1).tofile("inverted")
    assert recover("inverted --length 15 --json --block mask:value=1").out == recover("bits --length 15 --json").out


def test_a_block_that_fails_is_named_and_the_result_so_far_is_kept(recover):
    outcome = recover("bits --length 15 --format u8 --json --block faulty --save r")
    assert (outcome.status, outcome.err) == (
        3,
        "blindfec: the faulty failed: ZeroDivisionError: on purpose\n",
    )
    assert outcome.events[-1] == blindfec.Result.load("r").to_dict()
    assert outcome.events[-1]["status"] == "partial"
    assert_are_true(outcome.events[-1]["checks"])


def test_a_subscriber_gets_the_events(recover):
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.subscribe(b"")
        subscriber.connect("ipc://events")
        result = recover(f"bits --length {LENGTH} --json --publish ipc://events").events[-1]
        while (heard := msgpack.unpackb(subscriber.recv()))["event"] != "result":
            pass
    assert result.items() <= heard.items()


def test_plotting_without_the_extra_names_it(recover, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, out, err = recover("bits --plot p.png")
    assert (status, out) == (2, "")
    assert "blindfec[plot]" in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_line(recover):
    with open("/dev/full", "w") as full, redirect_stdout(full):
        status, _, err = recover("bits --length 15 --format u8 --json")
    assert (status, err) == (2, "blindfec: cannot write to standard output: no space left on device.\n")


def test_a_signal_during_start_up_still_gives_a_result(recover, monkeypatch):
    monkeypatch.setattr("blindfec.cli.session.check_outputs", lambda *_: signal.raise_signal(signal.SIGTERM))
    outcome = recover("ipc://silent --json")
    assert (outcome.status, outcome.events[-1]["status"]) == (1, "not_found")
