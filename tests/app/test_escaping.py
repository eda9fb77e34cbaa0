"""Names and contents that a terminal would take for commands."""

import logging

import pytest

import blindfec
from support.commands import LENGTH, hamming_bits, run_here

NAME = "a\x1b]0;title\x07\x9b2J\u202e\x08ü"
SHOWN = r"a\x1b]0;title\x07\x9b2J\u202e\x08ü"


@pytest.mark.parametrize(
    "line",
    [
        f"recover {NAME} --length {LENGTH}",
        f"recover {NAME}.missing",
        f"recover {NAME} --save {NAME}/out",
        f"recover {NAME}.csv --column none",
        f"recover - {NAME}",
        f"replay {NAME} nowhere://x",
        f"simulate out --code {NAME}",
        f"keys {NAME}.key",
        f"companion --folder {NAME}.blocks",
    ],
    ids=lambda line: line.replace(NAME, "NAME"),
)
def test_no_command_prints_a_control_character(capfd, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    hamming_bits().tofile(NAME)
    (tmp_path / f"{NAME}.csv").write_text("\x1b[2Jn,bit\n" + "".join(f"{i},{i // 3 % 2}\n" for i in range(99)))
    _, out, err = run_here(capfd, *line.split())
    assert SHOWN in out + err
    assert (out + err).replace("\n", "").isprintable()


def test_python_shows_none_in_errors_notices_and_results(tmp_path, caplog):
    with pytest.raises(blindfec.InputError) as refusal:
        blindfec.recover(tmp_path / f"{NAME}\n")
    assert rf"{SHOWN}\n" in str(refusal.value)
    hamming_bits().tofile(tmp_path / NAME)
    with caplog.at_level(logging.INFO, "blindfec"):
        result = blindfec.recover(tmp_path / NAME, LENGTH)
    assert SHOWN in caplog.text
    assert SHOWN in str(blindfec.Result.from_dict(result.to_dict() | {"name": NAME}))
