"""Packaging, and the scripts with a Python that installs nothing. `.ci/wheel` installs for real."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PYTHON = """#!/bin/sh
case "$*" in
*venv*) mkdir -p .venv/bin; cp "$0" .venv/bin/python ;;
*install*)
    cat; echo "pip $*"
    printf '#!/bin/sh\\necho "$PWD" "$@"; cat' >.venv/bin/blindfec; chmod +x .venv/bin/blindfec
    exit "$PIP_STATUS" ;;
esac
"""


def test_every_folder_of_source_is_packaged():
    setuptools = PROJECT["tool"]["setuptools"]
    found = {
        ".".join([package, *path.parent.relative_to(ROOT / folder).parts])
        for package, folder in setuptools["package-dir"].items()
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setuptools["packages"])


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    groups = [PROJECT["project"]["dependencies"], *PROJECT["project"]["optional-dependencies"].values()]
    for requirement in (Requirement(line) for group in groups for line in group):
        assert requirement.name == "blindfec" or pins[requirement.name] in requirement.specifier


@pytest.fixture
def run(tmp_path):
    checkout = tmp_path / "a checkout"
    (checkout / "scripts").mkdir(parents=True)
    for name in ("scripts/run", "scripts/setup", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, checkout / name)
    (tmp_path / "python3").write_text(PYTHON)
    (tmp_path / "python3").chmod(0o755)

    def run(*arguments, pip_status=0):
        env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PIP_STATUS": str(pip_status)}
        line = [checkout / "scripts/run", *arguments]
        return subprocess.run(line, cwd=tmp_path, env=env, input="0101", capture_output=True, text=True)

    return run


def test_setting_up_leaves_the_folder_and_the_streams_to_the_command(run, tmp_path):
    first, second = run("recover", "-"), run()
    assert (first.returncode, first.stdout) == (0, f"{tmp_path} recover -\n0101")
    assert ".[plot]" in first.stderr
    assert (second.stdout, second.stderr) == (f"{tmp_path} demo\n0101", "")


@pytest.mark.parametrize("name", ["pyproject.toml", "constraints.txt"])
def test_a_change_of_dependencies_sets_up_again(run, tmp_path, name):
    run()
    (tmp_path / "a checkout" / name).write_text("changed")
    assert "pip install" in run().stderr


def test_a_failed_install_is_no_answer_and_is_tried_again(run):
    failed = run(pip_status=1)
    assert (failed.returncode, failed.stdout) == (3, "")
    assert "pip install" in run().stderr
