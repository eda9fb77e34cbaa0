"""Table II of the paper by Karimian, Ziapour and Ahmadian Attari."""

from statistics import mean
from typing import Any

from benchmarks.codes import CASE_COLUMNS, Case
from benchmarks.runs import COLUMNS, LIMIT_SECONDS, Run, summary
from benchmarks.tables import header, row, timings, verdict
from benchmarks.truth import Span, as_number

ERROR_RATES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
PUBLISHED = {
    32: (15.9, 10.5, 8.7, 5.6, 3.2, 1.4),
    64: (31.7, 26.9, 18.6, 8.6, 1.7, 0.4),
    128: (63.4, 51.1, 27.3, 1.2, 0, 0),
    256: (127.2, 83.8, 0, 0, 0, 0),
}
# The whole H is the target up to these error rates.
TARGETS = {32: 0.02, 64: 0.02, 128: 0.01, 256: 0.005}
CELL_SECONDS = 5
FEW_WORDS_CHECKS = 8


def _case(length: int, error_rate: float) -> Case:
    return Case(length, length // 2, error_rate, 10 * (length // 2))


def _average(case: Case, seeds: range, **options: Any) -> tuple[float, list[Run]]:
    """The mean number of independent true checks, and the runs."""
    judged = [case.run(seed, **options) for seed in seeds]
    ranks = [len(Span(map(as_number, truth.true_checks(run.result))).rows) for run, truth in judged]
    return mean(ranks), [run for run, _ in judged]


def table2(seeds: range) -> None:
    """Independent true checks a run: random codes of rate 1/2, 10·k words, length and offset given.

    The paper's method is given k too. The columns from "default" on are the default method's.
    """
    header("n", "ε", "published", "paper's method", "its wrong checks", "default", *COLUMNS)
    for length, figures in PUBLISHED.items():
        for error_rate, published in zip(ERROR_RATES, figures, strict=True):
            case = _case(length, error_rate)
            by_paper, paper_runs = _average(case, seeds, method="paper", dimension=case.dimension)
            by_default, runs = _average(case, seeds, time_limit=CELL_SECONDS)
            paper = f"{by_paper:.1f}", sum(run.wrong for run in paper_runs)
            default = summary(runs, 9 if error_rate <= TARGETS[length] else None, CELL_SECONDS)
            row(length, error_rate, published, *paper, f"{by_default:.1f}", *default)


def few_words(seeds: range) -> None:
    """The cell of the paper's Table II where no single check is significant. The paper gives 1.4 checks."""
    header(*CASE_COLUMNS, "true checks", "solved", "wrong checks", "median s", "worst s", "limit s", "target")
    case = _case(32, 0.05)
    average, runs = _average(case, seeds)
    seconds, wrong = [run.seconds for run in runs], sum(run.wrong for run in runs)
    is_met = average >= FEW_WORDS_CHECKS and not wrong and max(seconds) < LIMIT_SECONDS
    solved = f"{sum(run.is_solved for run in runs)}/{len(runs)}"
    target = f"{FEW_WORDS_CHECKS} checks: {verdict(is_met)}"
    row(*case.cells(), f"{average:.1f}", solved, wrong, *timings(seconds), LIMIT_SECONDS, target)
