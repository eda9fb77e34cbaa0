"""Blocks from other packages, found through an entry point."""

import json
from contextlib import suppress
from importlib.metadata import entry_points
from typing import Any

from blindfec.stream.errors import InputError
from blindfec.stream.runner import Block

GROUP = "blindfec.blocks"


def plugin_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def load_block(spec: str) -> Block:
    """Make the block that `NAME` or `NAME:KEY=VALUE,KEY=VALUE` asks for."""
    name, _, listed = spec.partition(":")
    if name not in plugin_names():
        installed = ", ".join(plugin_names()) or "none"
        raise InputError(f"no installed package offers a block named {name!r}. Installed: {installed}.")
    arguments = dict(map(_argument, listed.split(","))) if listed else {}
    try:
        block = entry_points(group=GROUP)[name].load()(**arguments)
    except Exception as error:
        raise InputError(f"cannot make the block {name}: {type(error).__name__}: {error}") from error
    return checked(block)


def checked(block: Any) -> Block:
    is_block = isinstance(getattr(block, "consumes", None), tuple) and hasattr(block, "process")
    if not is_block or isinstance(block, type):
        raise InputError(f"a block is an object with a tuple `consumes` and a method `process`, not {block!r}.")
    valid: Block = block
    return valid


def _argument(text: str) -> tuple[str, Any]:
    """A value is a number, true, false or null if it reads as one, and otherwise text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"a block's arguments are written KEY=VALUE, not {text!r}.")
    with suppress(ValueError):
        return key, json.loads(value)
    return key, value
