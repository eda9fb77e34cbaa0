"""What the user may tell the search."""

from dataclasses import dataclass
from typing import Literal

MIN_LENGTH = 2
DEFAULT_MAX_LENGTH = 2048
# Elimination is cubic in the length: beyond this, one step takes seconds and cannot be interrupted.
MAX_LENGTH = 8192


@dataclass(frozen=True)
class Settings:
    """Everything that the events depend on, besides the input."""

    min_length: int = MIN_LENGTH
    max_length: int = DEFAULT_MAX_LENGTH
    offset: int | None = None
    seed: int = 0
    false_alarm: float = 1e-6
    """The bound on the chance that random bits yield any check, for the whole run."""
    effort: float = 1.0
    """How many times the usual number of search steps to spend before giving up."""
    method: Literal["auto", "paper"] = "auto"
    dimension: int | None = None
    """The code's k. Only the paper's method uses it."""

    def __post_init__(self) -> None:
        if not MIN_LENGTH <= self.min_length <= self.max_length <= MAX_LENGTH:
            asked = self.min_length if self.has_length else f"{self.min_length}:{self.max_length}"
            raise ValueError(f"length must be from {MIN_LENGTH} to {MAX_LENGTH}, least first, not {asked}.")
        if self.offset is not None and self.offset < 0:
            raise ValueError(f"offset must be 0 or more, not {self.offset}.")
        if self.seed < 0:
            raise ValueError(f"seed must be 0 or more, not {self.seed}.")
        if not 0 < self.false_alarm < 1:
            raise ValueError(f"the false-alarm bound must lie between 0 and 1, not {self.false_alarm}.")
        if not 0 < self.effort < float("inf"):
            raise ValueError(f"effort must be a number above 0, not {self.effort}.")
        if self.method not in ("auto", "paper"):
            raise ValueError(f"method must be 'auto' or 'paper', not {self.method!r}.")
        if self.dimension is not None and self.method != "paper":
            raise ValueError("only the paper's method takes a dimension: the default finds it.")
        if self.dimension is not None and not 0 < self.dimension < self.max_length:
            raise ValueError(f"dimension must be from 1 to {self.max_length - 1}, not {self.dimension}.")

    @property
    def has_length(self) -> bool:
        return self.min_length == self.max_length
