"""Whether a sender that has left may have discarded its last messages. ZeroMQ gives no sign of that."""

import time
from collections.abc import Callable

# A GNU Radio sink queues this many messages, and at exit gives them this long to get out.
SENDER_MESSAGES = 1000
LINGER_SECONDS = 1.0
# The kernel's buffers and our socket's queue hold less. A sender from which more has come was still there.
IN_FLIGHT_BYTES = 1 << 24


class Lag:
    """Follows how a socket with a queue of `depth` messages is read."""

    def __init__(self, depth: int, *, is_local: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self._depth, self._is_local, self._clock = depth, is_local, clock
        self.reset()

    def reset(self) -> None:
        """Nothing is on its way."""
        self._since = self._clock()
        self._taken = self._doubtful_bytes = self._last_messages = 0

    def note(self, messages: int, size: int, *, is_empty: bool, has_left: bool) -> None:
        """A batch was taken off the socket."""
        self._taken += messages
        self._last_messages = messages + (self._last_messages if has_left else 0)
        self._doubtful_bytes = max(0, self._doubtful_bytes - size)
        if self._taken >= self._depth and self._clock() - self._since > LINGER_SECONDS:
            self._doubtful_bytes = IN_FLIGHT_BYTES
        if is_empty or self._taken >= SENDER_MESSAGES:
            self._since, self._taken = self._clock(), 0

    def may_have_lost(self) -> bool:
        # Over ipc://, a full queue is enough, and ZeroMQ holds a queue to be full until half of it is read.
        return self._doubtful_bytes > 0 or (self._is_local and self._last_messages >= self._depth // 2)
