"""Text from outside, such as a file's name, made safe to show."""

import unicodedata

# Controls, marks that reverse or hide text, undecodable bytes, and the breaks of lines and paragraphs.
_UNSAFE = frozenset(("Cc", "Cf", "Cs", "Zl", "Zp"))


def printable(text: str) -> str:
    """One line, in which what a terminal would obey is spelled as Python does."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNSAFE else c for c in text)
