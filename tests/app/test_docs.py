import re
from pathlib import Path

import click
import pytest

import blindfec
from blindfec.api import Options
from blindfec.cli import block, decode, recover

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["python.md", "architecture.md", "packets.md", "decoding.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert examples
    exec(compile("\n".join(examples), page, "exec"), {})


def test_every_option_is_in_the_manual():
    params = [*recover.command.params, *decode.command.params, *block.command.params]
    options = {param.opts[0] for param in params if isinstance(param, click.Option)}
    assert options <= set(
        re.findall(r"--[a-z-]+", (DOCS / "commands.md").read_text() + (DOCS / "decoding.md").read_text())
    )


def test_every_public_name_is_in_the_manual():
    words = set(re.findall(r"\w+", (DOCS / "python.md").read_text() + (DOCS / "architecture.md").read_text()))
    assert {*blindfec.__all__, *Options.__annotations__} <= words
