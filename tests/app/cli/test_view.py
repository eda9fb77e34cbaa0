import os
import re
import signal
import termios
from contextlib import suppress

from blindfec.cli import view
from blindfec.cli.terminal import Terminal
from blindfec.cli.view import View
from blindfec.stream.messages import Progress
from support.commands import finish, hamming_bits, started


def test_hundreds_of_checks_take_a_few_lines(capfd):
    plain = View(Terminal(wants_status=True), is_saved=False)
    for index in range(972):
        plain.show({"event": "check", "at": 5000, "positions": [index, index + 1], "value": 0})
    lines = capfd.readouterr().out.splitlines()
    assert len(lines) == 11
    assert lines[-1] == "Bit 5,000: confirmed XOR of bits 511 512 = 0 (512 so far)"


def test_a_piped_run_reports_each_new_activity_once(capfd, monkeypatch):
    monkeypatch.setattr(view, "PLAIN_STATUS_SECONDS", 0)
    plain = View(Terminal(wants_status=True), is_saved=False)
    plain.note(Progress(1234, "trying lengths"))
    plain.tick()
    plain.tick()
    assert re.fullmatch(r"\d+ s, 1,234 bits, 0 checks: trying lengths\n", capfd.readouterr().err)


def test_a_terminal_gets_a_live_status_and_on_ctrl_c_a_wrapped_result_and_its_cursor_back():
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 60))
    shown = b""
    with started("recover", "-", "--length", 15, "--format", "u8", stdout=terminal) as process:
        os.close(terminal)
        process.stdin.write(hamming_bits(4000).tobytes())
        while b"bits, 4 checks" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
        assert finish(process).status == 0
    os.close(screen)
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")
    summary = shown[shown.index(b"  Words") :].decode()
    assert "How sure" in summary
    assert max(map(len, summary.splitlines())) < 60
