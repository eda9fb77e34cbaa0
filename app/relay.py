"""Keeping a run out of the caller's thread, where Ctrl-C can strike between any two steps."""

import atexit
import threading
from collections.abc import Generator
from contextlib import closing
from queue import SimpleQueue

from blindfec.stream.messages import Message


def relay(messages: Generator[Message, None, None], stop: threading.Event) -> Generator[Message, None, None]:
    """Draw `messages` in a thread, one at a time. However the caller leaves, the run is wound up."""
    # Unlike locks, these queues are sound after an interrupt.
    outcomes: SimpleQueue[Message | BaseException | None] = SimpleQueue()
    wants_more: SimpleQueue[bool] = SimpleQueue()

    def draw() -> None:
        try:
            with closing(messages):
                for message in messages:
                    outcomes.put(message)
                    if not wants_more.get():
                        break
        except BaseException as error:
            outcomes.put(error)
        outcomes.put(None)

    def end() -> None:
        stop.set()
        wants_more.put(False)
        if thread.is_alive():
            thread.join()

    thread = threading.Thread(target=draw, name="blindfec", daemon=True)
    # A generator that is still open at exit is closed only after threads have been frozen.
    atexit.register(end)
    try:
        thread.start()
        while (outcome := outcomes.get()) is not None:
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome
            wants_more.put(True)
    finally:
        atexit.unregister(end)
        end()
