"""What a program may rely on: the public names with their arguments, and the commands with their flags."""

import inspect

import click

import blindfec
from blindfec.api import Options
from blindfec.cli import COMMANDS


def _arguments(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in parameters if not p.name.startswith("_")]


def python_surface():
    """For each public callable, its arguments as (name, kind, whether it is required)."""
    found = {"Options": [[name, "KEYWORD_ONLY", False] for name in Options.__annotations__]}
    for name in set(blindfec.__all__) - {"__version__"}:
        thing = getattr(blindfec, name)
        found[name] = _arguments(thing)
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                is_method = isinstance(value, classmethod) or inspect.isfunction(value)
                found[f"{name}.{member}"] = _arguments(getattr(thing, member)) if is_method else []
    return found


def command_surface():
    """For each command, its flags with their choices."""
    found = {}
    for name in COMMANDS:
        command = __import__(f"blindfec.cli.{name}", fromlist=["command"]).command
        options = [option for option in command.params if isinstance(option, click.Option)]
        found[name] = {flag: list(getattr(o.type, "choices", ())) for o in options for flag in o.opts}
    return found
