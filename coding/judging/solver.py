"""From aligned words to a basis of their checks: search, weed, clean the words, and search again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats, highest_error_rate, naming_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, are_new, check_weights
from blindfec.coding.decoding.cleaning import Cleaned, clean, is_sparse
from blindfec.coding.judging.earning import LIGHT
from blindfec.coding.judging.exactness import SPARE_WORDS, UNEVENNESS, exact, is_exhausted, likeliest
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.payload import predictions
from blindfec.coding.judging.pruning import prune
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.significance import significant
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.plans import Planner
from blindfec.coding.search.symmetry import relatives
from blindfec.coding.search.windows import MIN_WORDS, least_steps
from blindfec.coding.workers import Workers

# Tasks start short, since the next check is often near, and grow to this while nothing is found.
MAX_TASK_STEPS = 30_000_000
# Where the words are so clean that a missing check would show at once, this many tasks must find nothing.
CONFIRMING_TASKS = 10
# A find must beat the number of sums tried by this many bits.
FIND_MARGIN_BITS = 8
# Fewer checks replace the known ones if they show a channel with this share of the errors.
CLEANER = 0.6
# More checks do not if they show this many times the errors, which no uneven channel explains.
DIRTIER = 4
# What weeding the finds costs, and what propagation does for each position of a check in each word.
WEEDING_STEPS = 8_000_000
EDGE_STEPS = 12
# Finds that were turned away before are still weeded this often.
MAX_WAIT_STEPS = 500_000_000
# The relatives of so many of the likeliest finds are tried, on so many words.
BEST_FINDS = 4
RELATIVE_WORDS = 8192
# Below this many words for each position, single checks may be too weak to see, and guesses are followed.
FEW_WORDS = 12
MAX_GUESSED_SPAN = 160
# A guess needs this much evidence, which is far from proof.
GUESS_BITS = 8
# Predictions that fail less often than these are left out of a search, in turn. Some tasks leave out none.
STEERING_RATES = (0.05, 0.2)
# Exact checks on fewer than this share of the positions may be what errors have left of many more.
REMNANT_SHARE = 1 / 8
# A narrow payload has a few rare messages that are no sums either. So many are more likely errors.
REMNANT_CHECKS = 8


@dataclass
class Solver:
    """Holds the checks found so far in one sample. Its work is counted in steps, so it is repeatable."""

    sample: Sample
    checks: Rows
    workers: Workers
    rng: np.random.Generator
    is_settled: bool = False
    """The words are clean enough to show a further check, and none showed."""
    _words: Sample = field(init=False)
    _predictions: Rows = field(init=False)
    _error_rate: float = field(default=0.5, init=False)
    _steps: float = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._words = novel(self.sample, self.checks)
        # They may have been found in fewer words, which a relation of the payload's had not yet broken.
        self.checks = exact(self._words, self.checks)
        self._predictions = predictions(self._words)
        # What holds in every word needs no search, and shows at once how clean the channel is.
        self._adopt_exact(self._words)
        is_sure = self._words.failures(self._predictions) < min(STEERING_RATES) * len(self._words)
        self._adopt_candidates(np.concatenate([self.checks, self._predictions[is_sure]]))

    @property
    def steps_left(self) -> float:
        return self._steps

    def solve(self, steps: float, patience: float = math.inf) -> Iterator[Rows]:
        """Search for `steps`, or until `patience` steps bring nothing. Yield the basis whenever it grows."""
        self._steps = steps
        while self._steps > 0 and not self.is_settled and not self.workers.stop.is_set():
            before = self._steps
            if not self._advance(min(patience, before)):
                if before - self._steps >= patience or before == self._steps:
                    return
            else:
                yield self.checks

    def run(self, steps: float, patience: float = math.inf, until: Callable[[Rows], bool] = lambda _: False) -> Rows:
        for checks in self.solve(steps, patience):
            if until(checks):
                break
        return self.checks

    def _advance(self, steps: float) -> bool:
        """Search one cleaning of the words until the basis grows. Return whether it did."""
        words, span = self._words, self.sample.span
        if len(words) < MIN_WORDS or len(self.checks) == span:
            self.is_settled = len(self.checks) > 0
            return False
        cleaned = clean(words, self.checks)
        self._steps -= self._cleaning_steps(cleaned)
        is_last = is_exhausted(words, self.checks, cleaned)
        may_guess = len(words) < FEW_WORDS * span and span == words.length <= MAX_GUESSED_SPAN and not is_last
        stop, finds, heard = self._steps - steps, [], 0
        # After a find, the search goes on for as long as weeding and cleaning again would take.
        wait = self._cleaning_steps(cleaned) + WEEDING_STEPS / 2
        tasks = Planner(cleaned, self.checks, span, self.rng.spawn(1)[0], self._predicted()).tasks(MAX_TASK_STEPS)
        for count, (cost, found) in enumerate(self.workers.run(tasks), 1):
            self._steps -= cost
            needed = np.minimum(naming_bits(span, check_weights(found.checks, span)), math.log2(cost) + 4)
            if (stands := found.evidence >= needed + FIND_MARGIN_BITS).any():
                finds.append(found.checks[stands])
            heard += cost * bool(finds)
            is_over = count >= CONFIRMING_TASKS if is_last else self._steps <= stop
            # Finds that are turned away will come again, so they are weeded ever more seldom.
            if finds and (is_over or heard >= wait):
                if self._adopt(np.concatenate(finds), cleaned):
                    return True
                finds, heard, wait = [], 0, min(4 * wait, MAX_WAIT_STEPS)
            if is_over:
                # A false check miscorrects words, which hides true ones. Words that needed no correction show them.
                if is_last and self._adopt_exact(words.passing(self.checks).distinct()):
                    return True
                if self._adopt_remnant():
                    return True
                self.is_settled = is_last
                break
            if may_guess and count % CONFIRMING_TASKS == 0 and not finds and self._guess():
                return True
        return False

    def _predicted(self) -> list[Rows]:
        """Sets of the payload's tendencies, whose many sums would crowd out the finds that matter."""
        rates = self._words.failures(self._predictions) / len(self._words)
        return [self._predictions[rates < most] for most in STEERING_RATES if (rates < most).any()]

    def _cleaning_steps(self, cleaned: Cleaned) -> int:
        weights, span = check_weights(self.checks, self.sample.span), self.sample.span
        edges = int(weights[is_sparse(weights, span)].sum())
        return len(cleaned.rows) * (span + EDGE_STEPS * (edges + span * (edges > 0)))

    def _adopt(self, finds: Rows, cleaned: Cleaned) -> bool:
        span, known = self.sample.span, self.checks
        self._steps -= WEEDING_STEPS + (4 * len(self._words) + 150 * (len(known) + len(finds))) * span
        finds = likeliest(self._words, finds)
        basis = lightened(np.concatenate([known, finds]), span)
        # On a biased payload the lightest checks are its tendencies, and the likeliest are the code's.
        new = np.concatenate([finds[:BEST_FINDS], basis])
        new = new[are_new(new, known, span)]
        mended = replace(self._words, rows=cleaned.rows[:RELATIVE_WORDS], reliability=None)
        kin = likeliest(self._words, relatives(mended, known, new))
        return self._adopt_candidates(np.concatenate([known, kin, basis, finds]))

    def _adopt_exact(self, words: Sample) -> bool:
        span = words.span
        holding = gf2.null_space(words.rows[: 4 * span], span + 1)
        if len(words) < span - len(holding) + SPARE_WORDS:
            return False
        holding = holding[words.failures(holding) == 0]
        if 0 < len(holding) < REMNANT_SHARE * span and len(words) <= 4 * span:
            # Each word with errors has cost a check, and is no sum of other words.
            is_sum = words.are_sums()
            holding = gf2.null_space(words.rows[is_sum], span + 1) if is_sum.sum() >= SPARE_WORDS else holding
        if not are_new(holding, self.checks, span).any():
            return False
        return self._adopt_candidates(np.concatenate([self.checks, lightened(holding, span)]))

    def _adopt_remnant(self) -> bool:
        """Among few words, heavy checks can dodge errors. The words that they let pass are then no sums of others."""
        words, span = self._words, self.sample.span
        passing = words.passing(self.checks).distinct()
        if not len(self.checks) or len(passing) > 4 * span or (is_sum := passing.are_sums()).sum() < SPARE_WORDS:
            return False
        holding = gf2.null_space(passing.rows[is_sum], span + 1)
        if len(holding) < len(self.checks) + REMNANT_CHECKS:
            return False
        checks = significant(words, exact(words, lightened(holding, span)), 0)
        if len(checks) <= len(self.checks):
            return False
        self.checks = checks
        return True

    def _adopt_candidates(self, candidates: Rows) -> bool:
        """Take a new basis from candidates that begin with the known checks. Return whether it is a better one."""
        known = self.checks
        if len(candidates) == len(known):
            return False
        if not len(known):
            self._words = novel(self.sample, candidates)
        # Judged afresh, early mistakes drop out. But a find may be a true check plus one of them, and drop out too.
        checks = exact(self._words, candidates)
        error_rate = self._words.error_rate(known)
        if len(known) and self._words.error_rate(checks) < CLEANER * min(error_rate, self._error_rate):
            self._error_rate = CLEANER * min(error_rate, self._error_rate)
            self._words = novel(self.sample, checks)
        elif not self._is_gain(checks, error_rate):
            checks = exact(self._words, candidates, len(known))
            if self._is_creeping(checks, error_rate):
                heavier = candidates[check_weights(candidates, self.sample.span) >= LIGHT]
                checks = exact(self._words, np.concatenate([known, heavier]), len(known))
            if not self._is_gain(checks, error_rate):
                return False
        self.checks = checks
        return True

    def _is_gain(self, checks: Rows, error_rate: float) -> bool:
        """Among idle words, heavy sums pass for checks, and only their light basis shows them to be biased bits."""
        words, known = self._words, self.checks
        if len(known) and words.error_rate(checks) > DIRTIER * (error_rate + 1 / len(words)):
            return False
        if self._is_creeping(checks, error_rate):
            return False
        if len(checks) == len(known) > 0:
            # True checks have taken the place of false ones.
            return len(words.passing(checks)) > len(words.passing(known))
        return len(checks) > len(known)

    def _is_creeping(self, checks: Rows, error_rate: float) -> bool:
        """In few words, a biased bit passes for a constant. Each lets in worse ones, until no word is clean."""
        words, known = self._words, self.checks
        if not len(known):
            return False
        highest = highest_error_rate(error_rate, len(words), words.span, check_weights(known, words.span))
        if words.error_rate(checks) <= UNEVENNESS * highest:
            return False
        before, after = (len(Relations.of(each, words.span).plain) for each in (known, checks))
        return after > before and 2 * words.passes(checks).sum() < words.passes(known).sum()

    def _guess(self) -> bool:
        """Follow the likeliest check, and the likeliest after that, and keep what then stands together."""
        words, span, checks = self._words, self.sample.span, self.checks
        while len(checks) < span - 1:
            planner = Planner(clean(words, checks), checks, span, self.rng.spawn(1)[0])
            steps = 8 * least_steps(span, span, len(words))
            results = list(self.workers.run(planner.task(steps) for _ in range(4)))
            self._steps -= sum(cost for cost, _ in results) + 1_000_000
            found = np.concatenate([words.no_checks(), *(result.checks for _, result in results)])
            evidence: Floats = np.concatenate([[], *(result.evidence for _, result in results)])
            if not len(found) or evidence.max() < GUESS_BITS:
                break
            prior = naming_bits(span, check_weights(found, span)) / 2
            checks = lightened(np.concatenate([checks, found[[np.argmax(evidence - prior)]]]), span)
        if len(checks) > len(self.checks):
            checks = significant(words, lightened(prune(words, checks), span), 0)
        if len(checks) <= len(self.checks):
            return False
        self.checks = checks
        return True
