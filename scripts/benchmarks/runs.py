"""One timed and judged recovery, and the table row for several."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from numpy.typing import NDArray

import blindfec
from benchmarks.tables import timings, verdict
from benchmarks.truth import Fields, Truth, wrong_checks

LIMIT_SECONDS = 60
COLUMNS = ("solved", "in time", "wrong checks", "median s", "worst s", "limit s", "target")


@dataclass
class _Listener:
    consumes: ClassVar[tuple[type, ...]] = (blindfec.Event,)
    events: list[Fields] = field(default_factory=list)

    def process(self, event: blindfec.Event) -> Iterator[blindfec.Event]:
        self.events.append(event.fields)
        yield event


@dataclass
class Run:
    result: Fields
    events: list[Fields]
    seconds: float
    wrong: int = 0
    is_solved: bool = False

    def named(self, name: str) -> list[Fields]:
        return [event for event in self.events if event["event"] == name]


def listened(bits: NDArray[Any], **options: Any) -> Run:
    """A run that is not judged yet."""
    listener = _Listener()
    started = time.perf_counter()
    result = blindfec.recover(bits, blocks=[listener], **options).to_dict()
    return Run(result, listener.events, time.perf_counter() - started)


def measure(bits: NDArray[Any], *truths: Truth, time_limit: float = LIMIT_SECONDS, **options: Any) -> Run:
    """A run is solved if it gives one result for each code sent, and each spans the whole true H."""
    run = listened(bits, time_limit=time_limit, **options)
    found = [event for event in run.named("result") if event["checks"]]
    run.is_solved = len(found) == len(truths) and all(map(Truth.is_solved_by, truths, found))
    run.wrong = wrong_checks(run.events, truths)
    return run


def summary(runs: Sequence[Run], tenths: int | None, limit: float = LIMIT_SECONDS) -> tuple[object, ...]:
    """The cells under `COLUMNS`. The target is `tenths` of the runs solved in time, and no wrong check."""
    solved = sum(run.is_solved for run in runs)
    in_time = sum(run.is_solved and run.seconds < limit for run in runs)
    wrong = sum(run.wrong for run in runs)
    target = f"{tenths}/10: {verdict(10 * in_time >= tenths * len(runs) and not wrong)}" if tenths else "none"
    seconds = timings([run.seconds for run in runs])
    return f"{solved}/{len(runs)}", f"{in_time}/{len(runs)}", wrong, *seconds, limit, target
