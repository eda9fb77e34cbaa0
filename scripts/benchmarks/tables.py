"""Markdown tables, printed row by row."""

from collections.abc import Sequence
from statistics import median


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def timings(seconds: Sequence[float]) -> tuple[str, str]:
    """The median and the worst."""
    return f"{median(seconds):.2f}", f"{max(seconds):.2f}"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"
