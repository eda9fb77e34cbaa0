"""Sharing the effort between the dense search and sparse ones of every window height."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import check_weights
from blindfec.coding.decoding.cleaning import Cleaned, is_sparse
from blindfec.coding.search.windows import MIN_WORDS, Finds, least_steps, search_window

Task = Callable[[], tuple[int, Finds]]

# A lower window lets nearly every sum through to the screening.
MIN_WINDOW = 16
# Up to this many columns, windows stay above 0.6 of them.
SHORT_COLUMNS = 140
# The share of dense tasks before anything is known, and once the checks found are heavy or light.
DENSE_SHARE = {"unknown": 0.5, "heavy": 0.8, "light": 0.2}
# Fewer words are cleaner, and more give more windows. These many for each position are tried in turn.
WORDS_PER_POSITION = (2, 4, 10)
SHARES_OF_FEW = (0.5, 0.7, 1.0)
# A task of this many steps is about as long as handing it to a thread.
MIN_TASK_STEPS = 400_000
# Tasks grow slowly, so that those in flight at a find waste little.
GROWTH = 1.25


def sparse_window(columns: int, rng: np.random.Generator) -> int:
    """Mostly low, since the noise that needs a low window also needs most tries. Short words gain nothing by it."""
    least = min(MIN_WINDOW, 0.6 * columns) if columns > SHORT_COLUMNS else 0.6 * columns
    return max(1, int(least * (columns / least) ** rng.random() ** (1 + (columns > SHORT_COLUMNS))))


class Planner:
    """Makes search tasks for one cleaning of the words."""

    def __init__(
        self, cleaned: Cleaned, checks: Rows, span: int, rng: np.random.Generator, unwanted: Sequence[Rows] = ()
    ) -> None:
        """Each task passes over sums of the `checks`, and most also over those of one set of `unwanted` ones."""
        self._cleaned, self._span, self._rng = cleaned, span, rng
        known = [checks, *(np.concatenate([checks, others]) for others in unwanted)]
        self._fingerprints = cycle([gf2.fingerprints(each, span + 1) for each in known])
        self._all = np.arange(span + 1)
        # In words that pass a check, one of its positions follows from the rest.
        self._free = np.delete(self._all, gf2.echelon(checks)[1])
        self._passing = int(np.count_nonzero(cleaned.passes))
        weights = check_weights(checks, span)
        self._weight = float(np.median(weights)) if len(checks) else 0
        is_light = len(checks) and is_sparse(weights, span).mean() >= 0.5
        self._kind = "light" if is_light else "heavy" if len(checks) else "unknown"
        # The rows of an LDPC code that are still missing lie where fewest known ones do.
        degrees = gf2.unpack(checks, span).sum(axis=0)
        self._wanting = np.append(np.flatnonzero(degrees < max(1, np.median(degrees))), span)
        self._selections: dict[tuple[int, bool], tuple[Rows, int, float]] = {}

    def tasks(self, most_steps: int) -> Iterator[Task]:
        steps = float(MIN_TASK_STEPS)
        yield self.task(int(steps), is_dense=True)
        if self._kind == "light" and self._weight < len(self._wanting) <= SHORT_COLUMNS:
            columns, words, _ = self._select(4 * SHORT_COLUMNS, must_pass=False)
            yield self._priced(columns, words, self._wanting, len(self._wanting), int(steps))
        while True:
            yield self.task(int(steps))
            steps = min(most_steps, steps * GROWTH)

    def task(self, steps: int, is_dense: bool = False) -> Task:
        rng, free = self._rng, len(self._free)
        is_dense = is_dense or rng.random() < DENSE_SHARE[self._kind]
        # Heavy checks leave errors in the words that fail them, so those words are useless.
        must_pass = self._passing >= free + MIN_WORDS and (is_dense or self._kind != "light")
        wanted = int(rng.choice(WORDS_PER_POSITION)) * free + 256
        # Among few words, the worst may well be junk.
        if len(self._cleaned.rows) < wanted and self._kind != "unknown":
            least = 2 * MIN_WORDS + free * (is_dense and must_pass)
            wanted = max(least, int(rng.choice(SHARES_OF_FEW) * len(self._cleaned.rows)))
        columns, words, doubt = self._select(wanted, must_pass)
        positions: Integers = self._free if is_dense and must_pass else self._all
        window = len(positions) if is_dense else sparse_window(free, rng)
        if not is_dense and self._kind == "light" and rng.random() < 0.7:
            # A window in which a row of the usual weight fails about as often as it may.
            failure_rate = self._weight * max(doubt, 0.01) / self._span
            window = int(np.clip((self._weight - 3) / failure_rate * 2 ** rng.uniform(-1.5, 0.5), 8, 0.8 * free))
            if len(self._wanting) > 4 * self._weight and rng.random() < 0.3:
                positions, window = self._wanting, min(window, len(self._wanting) // 2)
        return self._priced(columns, words, positions, window, steps)

    def _priced(self, columns: Rows, words: int, positions: Integers, window: int, steps: int) -> Task:
        setup = least_steps(len(positions), window, words)
        steps = max(steps, min(4 * setup, math.isqrt(steps * 16 * setup)))
        search = partial(search_window, columns, words, positions, next(self._fingerprints), window, steps)
        return partial(_with_price, steps + setup, partial(search, int(self._rng.integers(1 << 62))))

    def _select(self, wanted: int, must_pass: bool) -> tuple[Rows, int, float]:
        """The cleanest words, and all that are as clean as the last of them, shuffled and as columns."""
        rows, passes, doubt = self._cleaned
        # Tasks draw words in groups, which for a handful of groups would be the same each time.
        if (wanted, must_pass) not in self._selections or len(rows) < 1024:
            chosen = np.flatnonzero(passes) if must_pass else np.arange(len(rows))
            if len(chosen) > wanted:
                chosen = chosen[doubt[chosen] <= np.partition(doubt[chosen], wanted)[wanted] + 1e-6]
            columns = gf2.transpose(rows[self._rng.permutation(chosen)], self._span + 1)
            self._selections[wanted, must_pass] = columns, len(chosen), float(doubt[chosen].mean())
        return self._selections[wanted, must_pass]


def _with_price(steps: int, search: Callable[[], Finds]) -> tuple[int, Finds]:
    return steps, search()
