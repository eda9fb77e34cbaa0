"""The error that a user can mend."""


class InputError(ValueError):
    """Bad input or options. The message is one line: what is wrong, and what to do."""
