import subprocess
import sys

import pytest

import blindfec
from blindfec.cli import COMMANDS
from support.commands import PATIENCE_SECONDS, run_here


def test_help_and_version_do_not_load_numba():
    script = (
        "import sys; from blindfec.cli import COMMANDS, commands\n"
        "for arguments in [['--version'], ['--help'], *([name, '--help'] for name in COMMANDS)]:\n"
        "    commands.main(arguments, standalone_mode=False)\n"
        "sys.exit('numba' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.startswith(f"blindfec {blindfec.__version__}\n")


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_has_an_example_and_fits_80_columns(capfd, command):
    status, out, _ = run_here(capfd, *command, "--help")
    assert status == 0
    assert f"  blindfec {''.join(command)}" in out.partition("Example")[2]
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("recovr", "The commands are demo, recover"),
        ("--nonsense", "--nonsense"),
        ("recover", "Missing argument"),
        ("recover bits more", "extra argument"),
        ("recover bits --lenght 7", "--length"),
        ("recover bits --length", "requires an argument"),
        ("recover bits --length 7-9", "MIN:MAX"),
        ("recover bits --length 9:7", "least first"),
        ("recover bits --length 99999", "to 8192"),
        ("recover bits --offset -1", "offset must be"),
        ("recover bits --format wav", "packed-lsb"),
        ("recover bits --time-limit nan", "seconds above 0"),
        ("recover bits --idle-timeout 0", "seconds above 0"),
        ("recover bits --threads 0", "--threads"),
        ("recover bits --false-alarm 1", "between 0 and 1"),
        ("recover bits --effort nan", "effort"),
        ("recover bits --dimension 4", "paper"),
        ("recover bits --block nothing", "no installed package"),
        ("recover bits --alist bits", "would overwrite the input"),
        ("recover - --alist out --save ./out", "the other output"),
        ("recover bits --alist -", "file name"),
        ("recover bits --save missing/out", "does not exist"),
        ("recover bits --record missing/out", "does not exist"),
        ("recover bits --plot out.doc", ".png"),
        ("recover bits --publish nowhere", "not a ZeroMQ endpoint"),
        ("recover missing --json --save out", "No such file"),
        ("recover .", "directory"),
        ("recover tcp://127.0.0.1", "port"),
        ("block filter --input ipc://a --output ipc://b", "The blocks are source"),
        ("block framer --input ipc://a", "needs --output"),
        ("block channel --input ipc://a --output ipc://b", "needs --error-rate"),
        ("block framer --input ipc://a --output ipc://a", "must differ"),
        ("block sink --input inproc://a", "another process"),
        ("block sink --input bits", "not a ZeroMQ endpoint"),
        ("demo --error-rate 2", "0 to 0.5"),
    ],
)
def test_bad_usage_gives_one_line_and_touches_nothing(capfd, tmp_path, monkeypatch, line, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bits").write_bytes(b"\0\1")
    status, out, err = run_here(capfd, *line.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert complaint in err
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"bits": b"\0\1"}


def test_a_closed_standard_input_is_empty():
    line = ["sh", "-c", '"$0" -m blindfec recover - <&-', sys.executable]
    run = subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (run.returncode, run.stderr) == (2, "blindfec: standard input is empty.\n")


# Python deletes the object in its very last steps.
SIGNALLED_EXITS = {
    "early": "import atexit; atexit.register(os.kill, os.getpid(), number)",
    "late": "last = type('Last', (), {'__del__': lambda _, k=os.kill, p=os.getpid(), n=number: k(p, n)})()",
}


@pytest.mark.parametrize("when", SIGNALLED_EXITS)
@pytest.mark.parametrize(
    ("line", "status", "name"),
    [("keys key", 0, "SIGINT"), ("keys .", 2, "SIGHUP"), ("recover missing", 2, "SIGTERM")],
)
def test_a_signal_during_exit_leaves_the_status_alone(tmp_path, line, status, name, when):
    script = f"import os; from signal import {name} as number; from blindfec.cli import main\n"
    script += f"try: main()\nfinally: {SIGNALLED_EXITS[when]}"
    command = [sys.executable, "-c", script, *line.split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert run.returncode == status
    assert "KeyboardInterrupt" not in run.stderr
