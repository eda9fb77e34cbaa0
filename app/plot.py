"""One page of evidence for a result, or for the lack of one.

Make a `Plot` before the run, give its `add` to the sink as a listener, and afterwards call
`save(sink.result, sink.survey)`.
"""

from __future__ import annotations

import itertools
import textwrap
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from blindfec.stream.errors import InputError
from blindfec.stream.files.atomic import atomic_path
from blindfec.stream.messages import Survey

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
PAGE_INCHES = (11, 8)
DOTS_PER_INCH = 110
TITLE_COLUMNS = 115
# A feed may run for days, so only its latest events are kept. No code has this many checks.
MAX_EVENTS = 50_000
# Up to this many points, each is drawn large enough to be told from its neighbours.
FEW_POINTS = 70
# A sparser H would fade away as an image, so its ones are drawn as dots.
SPARSE_DENSITY = 0.04
# Checks that reach across words are drawn at this many shifts, to show the band that they form.
SHIFTS = 6
# Random bits stay within this many standard deviations of one half, 997 times in 1000.
CHANCE_DEVIATIONS = 3
# A palette that colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY, PALE = "#0072b2", "#d55e00", "#009e73", "#666666", "#cccccc"
# The events that are drawn as marks along the stream, each with its marker, colour and depth below zero.
MARKS = {"lock": ("^", GREEN, 0.15), "unlock": ("v", ORANGE, 0.33), "gap": ("x", GREY, 0.33)}


def blank_page(path: str | Path) -> Figure:
    """A bad path or a missing Matplotlib is refused at once."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell how to draw {path}. End its name with .png, .svg or .pdf.")
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("--plot needs Matplotlib. Install it: pip install 'blindfec[plot]'") from None
    return Figure(figsize=PAGE_INCHES, dpi=DOTS_PER_INCH, layout="constrained")


class Plot:
    """Collects the events of a run and draws them."""

    def __init__(self, path: str | Path) -> None:
        self.path, self.figure = path, blank_page(path)
        self._history: deque[tuple[str, int, int]] = deque(maxlen=MAX_EVENTS)
        self._checks = 0

    def add(self, event: dict[str, Any]) -> None:
        """Note the event's kind and place, and how many checks stood confirmed then."""
        kind = event["event"]
        self._checks += (kind == "check") - (kind == "retract")
        self._history.append((kind, event["at"], len(event["checks"]) if kind == "result" else self._checks))
        if kind == "result":
            self._checks = 0

    def save(self, result: dict[str, Any], survey: Survey | None) -> None:
        """Draw a `result` event and what the framer tried, and write the file."""
        self.figure.clear()
        self.figure.suptitle(_title(result), x=0.01, ha="left", parse_math=False)
        layout, heights = ("LO;HF;SS", [2, 2.6, 1.4]) if result["checks"] else ("L;S", [3, 1])
        panels = self.figure.subplot_mosaic(layout, height_ratios=heights)
        _draw_lengths(panels["L"], result, survey)
        if result["checks"]:
            result = result | {"checks": _by_circulant(result["checks"], result.get("circulant_size"))}
            _draw_offsets(panels["O"], result, survey)
            _draw_matrix(panels["H"], result)
            _draw_failures(panels["F"], result)
        _draw_stream(panels["S"], list(self._history))
        for axes in panels.values():
            axes.spines[["top", "right"]].set_visible(False)
            if labels := axes.get_legend_handles_labels()[1]:
                axes.legend(
                    loc="lower right",
                    bbox_to_anchor=(1, 1),
                    ncols=len(labels),
                    fontsize="small",
                    frameon=False,
                    borderaxespad=0,
                    columnspacing=1,
                    handlelength=1.2,
                    handletextpad=0.4,
                )
        with atomic_path(self.path) as scratch:
            self.figure.savefig(scratch, dpi="figure")


def _title(result: dict[str, Any]) -> str:
    if not result["checks"]:
        reason = textwrap.fill(result.get("reason", ""), TITLE_COLUMNS)
        return f"No code found in {result['at']:,} bits\n{reason}"
    name = result.get("name") or f"({result['length']},{result['dimension']}) {result['kind']} code"
    count = len(result["checks"])
    facts = [result["status"], f"{count:,} check{'s' * (count > 1)}", f"offset {result['offset']}"]
    if (rate := result.get("bit_error_rate")) is not None:
        facts.append(f"{100 * rate:.2g}% bit errors")
    return textwrap.fill(f"{name}: {', '.join(facts)}", TITLE_COLUMNS)


def _by_circulant(checks: list[dict[str, Any]], size: int | None) -> list[dict[str, Any]]:
    """Each check followed by its shifts, so that a quasi-cyclic H shows its diagonals."""
    if not size:
        return checks
    # This loads Numba, which a sink in a process of its own has no other use for.
    from blindfec.coding.structure.circulant import shifted

    def place(check: dict[str, Any]) -> tuple[tuple[int, ...], int]:
        positions = check["positions"]
        # The shifts that put one of the last block's ones first in its block are the same for all of a set.
        steps = [position % size for position in positions if position // size == positions[-1] // size]
        return min((shifted(positions, size, -step)[::-1], step) for step in steps)

    return sorted(checks, key=place)


def _draw_lengths(axes: Axes, result: dict[str, Any], survey: Survey | None) -> None:
    _label(axes, "Scan over lengths", "length", "evidence beyond chance, bits")
    if not survey or not survey.lengths:
        _say(axes, "No length was tried.")
        return
    lengths, scores = np.array(survey.lengths), np.array(survey.length_scores)
    axes.plot(lengths, scores, ".", color=BLUE, markersize=_dot_size(len(lengths)))
    axes.vlines(lengths[scores > 0], 0, scores[scores > 0], color=BLUE)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=1, label="chance")
    if result["checks"]:
        _mark(axes, result["length"], f"length {result['length']}")
    if lengths.max() > 8 * lengths.min():
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        _whole_ticks(axes, "x")
    # Evidence for a true length can be thousands of bits, and that of a near miss a few.
    axes.set_yscale("symlog", linthresh=10)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    finite = scores[np.isfinite(scores)]
    axes.set_ylim(2 * finite.min(initial=-5), 2 * finite.max(initial=5))


def _draw_offsets(axes: Axes, result: dict[str, Any], survey: Survey | None) -> None:
    _label(axes, "Profile over offsets", "offset", "checks within a word")
    if not survey or len(survey.offset_scores) != result["length"]:
        _say(axes, "No offsets were compared for this code.")
        return
    if not any(survey.offset_scores):
        _say(axes, "At every offset, the checks reach across words.")
        return
    axes.stairs(survey.offset_scores, np.arange(result["length"] + 1) - 0.5, fill=True, color=BLUE)
    _mark(axes, result["offset"], f"offset {result['offset']}")
    _whole_ticks(axes, "both")


def _draw_matrix(axes: Axes, result: dict[str, Any]) -> None:
    from matplotlib.colors import to_rgb

    _label(axes, "Check matrix H", "position", "check")
    length, checks = result["length"], result["checks"]
    span = max(check["positions"][-1] for check in checks) + 1
    shifts = SHIFTS if span > length else 1
    colours = {"XOR is 0": BLUE, "XOR is 1": ORANGE, "shifted": PALE}
    # 0 is a zero of H, and the others count through `colours`.
    cells = np.zeros((shifts * len(checks), max(span, length) + (shifts - 1) * length), np.uint8)
    for index, row in enumerate(cells):
        shift, check = index // len(checks), checks[index % len(checks)]
        row[np.add(check["positions"], shift * length)] = 3 if shift else 1 + check["value"]
    is_sparse = cells.shape[1] > FEW_POINTS and np.count_nonzero(cells) < SPARSE_DENSITY * cells.size
    for kind, (label, colour) in enumerate(colours.items(), 1):
        if (cells == kind).any():
            axes.plot([], [], "s", color=colour, label=label)
            if is_sparse:
                rows, positions = np.nonzero(cells == kind)
                size = max(0.8, 250 / cells.shape[1])
                axes.plot(positions, rows, "s", color=colour, markersize=size, markeredgewidth=0)
    if not is_sparse:
        palette = (255 * np.array([to_rgb(colour) for colour in ("white", *colours.values())])).astype(np.uint8)
        axes.imshow(palette[cells], aspect="auto")
    if cells.shape[1] <= FEW_POINTS:
        axes.set_xticks(np.arange(cells.shape[1]) + 0.5, minor=True)
        axes.set_yticks(np.arange(len(cells)) + 0.5, minor=True)
        axes.tick_params(which="minor", length=0)
        axes.grid(which="minor", color="white")
    axes.set(xlim=(-0.5, cells.shape[1] - 0.5), ylim=(len(cells) - 0.5, -0.5))
    _whole_ticks(axes, "both")


def _draw_failures(axes: Axes, result: dict[str, Any]) -> None:
    _label(axes, "Failure rates", "check", "share of words that fail")
    checks = result["checks"]
    words = np.array([check.get("words") or np.nan for check in checks])
    failures = np.array([check.get("failures", 0) for check in checks])
    edges = np.arange(len(checks) + 1) - 0.5
    spread = CHANCE_DEVIATIONS / (2 * np.sqrt(words))
    axes.stairs(0.5 + spread, edges, baseline=0.5 - spread, fill=True, color=PALE, label="chance")
    axes.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
    if (rate := result.get("bit_error_rate")) is not None:
        expected = [(1 - (1 - 2 * rate) ** len(check["positions"])) / 2 for check in checks]
        axes.stairs(expected, edges, baseline=None, color=ORANGE, label="from bit errors")
    size = _dot_size(len(checks))
    axes.plot(failures / words, ".", color=BLUE, markersize=size, label="measured")
    axes.set_ylim(-0.02, 0.6)
    _whole_ticks(axes, "x")


def _draw_stream(axes: Axes, history: list[tuple[str, int, int]]) -> None:
    _label(axes, "Along the stream", "input bit", "checks")
    start = ("start", 0, 0) if len(history) < MAX_EVENTS else ("start", *history[0][1:])
    history = [start, *history]
    # A lock is dated back to its first word, so the marks are not in order with the other events.
    _, places, counts = zip(*(entry for entry in history if entry[0] not in MARKS), strict=True)
    axes.step(np.maximum.accumulate(places), counts, where="post", color=BLUE, label="confirmed checks")
    top = max(1, *counts)
    for kind, (marker, colour, depth) in MARKS.items():
        if marked := [at for other, at, _ in history if other == kind]:
            axes.plot(marked, [-depth * top] * len(marked), marker, color=colour, label=kind)
    changes = [(kind, at) for kind, at, _ in history if kind in ("lock", "unlock")] + [("end", max(places))]
    locked = [(at, stop - at) for (kind, at), (_, stop) in itertools.pairwise(changes) if kind == "lock"]
    axes.broken_barh(locked, (-0.45 * top, 1.6 * top), color=GREEN, alpha=0.12, linewidth=0)
    axes.set_ylim(-0.45 * top, 1.15 * top)
    axes.set_yticks(sorted({0, top // 2, top}))
    _whole_ticks(axes, "x")
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _label(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    axes.set(xlabel=across, ylabel=up)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, color=GREY, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _mark(axes: Axes, place: int, label: str) -> None:
    axes.axvline(place, color=ORANGE, linestyle=":", label=label)


def _whole_ticks(axes: Axes, axis: Literal["x", "both"]) -> None:
    axes.locator_params(axis, integer=True, min_n_ticks=1, nbins=7)


def _dot_size(count: int) -> float:
    return 8 if count <= FEW_POINTS else 3
