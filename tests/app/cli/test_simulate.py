import json
import subprocess
import sys
import threading

import click
import numpy as np
import pytest

from blindfec.cli.simulate import command
from blindfec.result import Result
from blindfec.stream.errors import InputError
from blindfec.stream.files.reading import read_file
from support.encoders import failures
from support.radio import Listener, free_endpoint, symbols_of


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def simulate(arguments):
    command.main(arguments.split(), standalone_mode=False)


def symbols(options, dtype=np.uint8):
    simulate(f"bits {options}")
    return np.fromfile("bits", dtype)


@pytest.mark.parametrize("code", ["random:93,71", "golay:24", "conv:171,-133", "conv:171/101,133/110"])
def test_the_truth_describes_the_file(code):
    bits = symbols(f"--code {code} --words 300 --offset {93 * 24 + 1} --truth truth.json")
    truth = Result.load("truth.json")
    assert (len(bits), truth.offset) == (93 * 24 + 1 + 300 * truth.length, 1)
    assert truth.kind == ("convolutional" if "conv" in code else "block")
    assert len(truth.checks) == truth.length - truth.dimension
    assert not any(failures(check, bits[93 * 24 :], truth.length, 1).any() for check in truth.checks)


def test_an_alist_gives_the_code_and_a_file_the_payload(folder):
    (folder / "Parity.alist").write_text("9 1\n1 9\n" + "1 " * 9 + "\n9\n" + "1\n" * 9 + "1 2 3 4 5 6 7 8 9\n")
    (folder / "text").write_bytes(b"CQ ")
    words = symbols("--code alist:Parity.alist --payload text --words 5").reshape(5, 9)
    assert np.packbits(words[:, :8]).tobytes() == b"CQ CQ"
    assert words[:, 8].tolist() == [1, 1, 1, 1, 1]


def test_only_the_seed_changes_the_words():
    clean = symbols("")
    assert np.mean(symbols("--error-rate 0.03") != clean) == pytest.approx(0.03, abs=0.002)
    assert np.mean((symbols("--error-rate 0.03 --soft", "<f4") > 0) != clean) == pytest.approx(0.03, abs=0.002)
    assert np.mean(symbols("--seed 1") != clean) == pytest.approx(0.5, abs=0.01)


def test_ebn0_counts_the_energy_of_a_payload_bit(folder):
    # At rate 1/2 and 0 dB, the noise is as strong as the symbols.
    noise = symbols("--soft --ebn0 0 --truth truth.json", "<f4") - (2.0 * symbols("") - 1)
    assert noise.std() == pytest.approx(1, abs=0.01)
    assert json.loads((folder / "truth.json").read_text())["bit_error_rate"] == pytest.approx(0.1587, abs=1e-4)


def test_slips_count_in_the_bits_sent():
    slipped = symbols("--slip 100000:3 --slip 500:-1")
    assert np.array_equal(np.delete(slipped, [99_999, 100_000, 100_001]), np.delete(symbols(""), 500))


@pytest.mark.parametrize("format", ["packed", "packed-lsb", "text", "hex", "f32", "i8"])
def test_each_format_reads_back(format):
    simulate(f"saved --words 50 --format {format}")
    pieces = read_file("saved", format, notify=print, stop=threading.Event())
    assert np.array_equal(np.concatenate([piece.hard for piece in pieces]), symbols("--words 50"))


@pytest.mark.parametrize(
    ("sender", "receiver"), [("", {}), ("--socket push --connect", {"socket": "pull", "bind": True})]
)
def test_a_feed_carries_what_the_file_holds(sender, receiver):
    endpoint, options = free_endpoint(), "--words 3000 --soft --error-rate 0.01"
    with Listener(endpoint, **receiver) as listener:
        simulate(f"{endpoint} {options} {sender}")
        assert np.array_equal(symbols_of(listener.rest()), symbols(options, "<f4"))


def test_an_endless_stream_ends_quietly_with_its_reader():
    program = "from blindfec.cli import main; main()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, "simulate", "-", "--words", "0"], **pipes) as process:
        assert process.stdout.read(256_000) == symbols("").tobytes()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_help_does_not_load_numba():
    program = "import sys, blindfec.cli.simulate; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("bits --code turbo", "names no code"),
        ("bits --code alist:absent", "Cannot read absent"),
        ("bits --code alist:bits", "would overwrite the input"),
        ("bits --payload bits", "would overwrite the input"),
        ("bits --truth bits", "would overwrite the other output"),
        ("bits --truth -", "needs a file name"),
        ("bits --payload absent", "cannot read absent"),
        ("bits --payload /dev/null", "must hold from 1 byte"),
        ("bits --words -1", "words must be 0 or more"),
        ("bits --words 0", "fill the disk"),
        ("bits --offset -1", "offset must be 0 or more"),
        ("bits --error-rate nan", "not a rate"),
        ("bits --error-rate 0.5 --soft", "below 0.5"),
        ("bits --ebn0 1e9", "decibels"),
        ("bits --ebn0 3 --error-rate 0", "Give one of them"),
        ("bits --soft --format text", "cannot hold soft symbols"),
        ("bits --slip 500", "must be like 5000:3"),
        ("bits --slip 256000:1", "among the words"),
        ("bits --slip 5:1 --slip 5:2", "two slips"),
        ("bits --slip 5:99999999999", "at most"),
        ("bits --bit-rate 0", "needs an endpoint"),
        ("ipc://feed --format text", "is for files"),
        ("/dev/full --truth truth.json", "Cannot write /dev/full"),
        ("absent/bits --truth truth.json", "does not exist"),
    ],
)
def test_a_refusal_says_why_and_leaves_the_files_alone(arguments, complaint, folder):
    (folder / "bits").write_text("precious")
    with pytest.raises((InputError, click.UsageError), match=complaint):
        simulate(arguments)
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("bits", "precious")]
