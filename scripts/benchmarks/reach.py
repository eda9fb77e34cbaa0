"""Where the search succeeds and where it fails, as a table and a picture."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from benchmarks.codes import Case
from benchmarks.runs import Run
from benchmarks.tables import header, row
from benchmarks.transmitter import ROOT

PICTURE = ROOT / "docs" / "reach.png"
LENGTHS = (32, 64, 128, 256, 512, 1024)
ERROR_RATES = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
WORDS = 10_000
CELL_SECONDS = 5
COLOURS = {"whole H": "#8ec6e8", "part of H": "#f7dc8f", "nothing": "#e4e4e4", "a wrong check": "#e8806c"}


def reach(seeds: range) -> None:
    """Random codes of rate 1/2: 10,000 words of hard bits, length and offset given, stopped after 5 s.

    Each cell is one run, on the first seed. It gives the seconds to the whole H, or the checks found.
    """
    header("n", *(f"ε = {error_rate}" for error_rate in ERROR_RATES))
    grid = []
    for length in LENGTHS:
        cases = [Case(length, length // 2, error_rate, WORDS) for error_rate in ERROR_RATES]
        grid.append([_cell(case.run(seeds[0], time_limit=CELL_SECONDS)[0], case) for case in cases])
        row(length, *(text for _, text in grid[-1]))
    _draw(grid, PICTURE)


def _cell(run: Run, case: Case) -> tuple[str, str]:
    """A key of `COLOURS`, and the cell's text."""
    if run.wrong:
        return "a wrong check", f"{run.wrong} wrong"
    if run.is_solved:
        return "whole H", f"{run.seconds:.1f} s"
    count = len(run.result["checks"])
    return "part of H" if count else "nothing", f"{count}/{case.length - case.dimension}"


def _draw(grid: list[list[tuple[str, str]]], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    outcomes = [[list(COLOURS).index(outcome) for outcome, _ in cells] for cells in grid]
    palette = ListedColormap(list(COLOURS.values()))
    axes.pcolormesh(outcomes, cmap=palette, vmin=-0.5, vmax=len(COLOURS) - 0.5, edgecolors="white")
    for y, cells in enumerate(grid):
        for x, (_, text) in enumerate(cells):
            axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", fontsize=9)
    axes.set_xticks(np.arange(len(ERROR_RATES)) + 0.5, map(str, ERROR_RATES))
    axes.set_yticks(np.arange(len(LENGTHS)) + 0.5, map(str, LENGTHS))
    title = f"Reach in {CELL_SECONDS} s: random codes of rate 1/2, {WORDS:,} aligned words"
    axes.set(xlabel="bit error rate", ylabel="word length", title=title, frame_on=False)
    legend = [Patch(color=colour, label=outcome) for outcome, colour in COLOURS.items()]
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    figure.savefig(path, dpi=100)
