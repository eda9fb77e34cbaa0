"""The errors that a user sees."""

from blindfec.stream.escaping import printable


class _Shown(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_Shown, ValueError):
    """Bad input or options. The message is one line: what is wrong, and what to do."""


class BlockError(_Shown, RuntimeError):
    """A block raised an exception, or its process went away."""
