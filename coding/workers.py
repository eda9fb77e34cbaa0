"""Running search tasks in parallel, with results that do not depend on how many run at once."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """Where search tasks run. A task is a picklable call without side effects."""

    executor: Executor | None = None
    """None runs tasks in the calling thread."""
    count: int = 1
    stop: Event = field(default_factory=Event)
    """Once set, no further task starts, and the blocks report what they know."""

    def run(self, tasks: Iterable[Callable[[], T]]) -> Generator[T, None, None]:
        """Yield the tasks' results in order. Tasks are drawn ahead, so they must not depend on results."""
        running: deque[Future[T]] = deque()
        try:
            for task in tasks:
                if self.stop.is_set():
                    return
                if self.executor is None:
                    yield task()
                    continue
                running.append(self.executor.submit(task))
                # A queue deeper than the workers keeps them busy while the oldest task finishes.
                if len(running) >= 2 * self.count:
                    yield running.popleft().result()
            while running and not self.stop.is_set():
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()
