"""The errors that a user sees."""


class InputError(ValueError):
    """Bad input or options. The message is one line: what is wrong, and what to do."""


class BlockError(RuntimeError):
    """A block raised an exception, or its process went away."""
