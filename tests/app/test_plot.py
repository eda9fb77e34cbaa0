import subprocess
import sys

import numpy as np
import pytest

from blindfec.coding.codes.specs import parse_code
from blindfec.plot import MAX_EVENTS, Plot
from blindfec.stream.errors import InputError
from blindfec.stream.messages import Survey

NOTHING = {"event": "result", "at": 900, "status": "not_found", "checks": [], "reason": "Costs $5 to $^."}


def result_for(spec):
    code = parse_code(spec, np.random.default_rng(0))
    checks = [
        {"positions": list(check.positions), "value": check.value, "words": 100, "failures": index % 10}
        for index, check in enumerate(code.checks)
    ]
    size = {"kind": "block", "length": code.length, "dimension": code.dimension, "offset": 1}
    return {
        "event": "result",
        "at": 900,
        "status": "complete",
        "bit_error_rate": 0.01,
        "checks": checks,
    } | size


def drawn(path, result, survey=None, events=()):
    """The panels by title, and the page's title."""
    plot = Plot(path)
    for event in [*events, result]:
        plot.add(event)
    plot.save(result, survey)
    return {axes.get_title("left"): axes for axes in plot.figure.axes}, plot.figure.get_suptitle()


def points(axes, label):
    (line,) = [line for line in axes.lines if line.get_label() == label]
    return line.get_xydata().tolist()


def test_each_panel_shows_its_evidence(tmp_path):
    survey = Survey(100, [6, 7, 8], [-9.0, 400.0, -np.inf], [1, 3, 1, 0, 0, 0, 0], "")
    kinds = ["lock", "check", "check", "retract", "unlock", "gap", "lock"]
    events = [{"event": kind, "at": 100 * place} for place, kind in enumerate(kinds, 1)]
    panels, title = drawn(tmp_path / "page.png", result_for("hamming:7"), survey, events)
    assert title == "(7,4) block code: complete, 3 checks, offset 1, 1% bit errors"
    assert panels["Scan over lengths"].lines[0].get_xydata()[:2].tolist() == [[6, -9], [7, 400]]
    assert panels["Profile over offsets"].patches[0].get_data().values.tolist() == survey.offset_scores
    ones = (panels["Check matrix H"].images[0].get_array() != 255).any(axis=2)
    assert np.array_equal(ones, parse_code("hamming:7", None).check_matrix)
    assert points(panels["Failure rates"], "measured") == [[0, 0], [1, 0.01], [2, 0.02]]
    stream = panels["Along the stream"]
    assert [count for _, count in points(stream, "confirmed checks")] == [0, 1, 2, 1, 3]
    assert [at for at, _ in points(stream, "lock")] == [100, 700]


def test_a_sparse_matrix_is_drawn_as_dots(tmp_path):
    result = result_for("gallager:408,3,6")
    panels, _ = drawn(tmp_path / "page.png", result)
    ones = [[position, row] for row, check in enumerate(result["checks"]) for position in check["positions"]]
    assert panels["Check matrix H"].lines[-1].get_xydata().tolist() == ones


def test_a_quasi_cyclic_matrix_shows_its_diagonals(tmp_path):
    identity = np.eye(5, dtype=bool)
    first, second = (np.roll(identity, step, axis=1) for step in (2, 4))
    matrix = np.block([[first, identity, 0 * identity], [second, first, identity]])
    checks = [{"positions": row} for row in sorted(np.flatnonzero(row).tolist() for row in matrix)]
    result = result_for("hamming:15") | {"circulant_size": 5, "checks": [c | {"value": 0} for c in checks]}
    panels, _ = drawn(tmp_path / "page.png", result)
    assert np.array_equal((panels["Check matrix H"].images[0].get_array() != 255).any(axis=2), matrix)


def test_checks_across_words_form_a_band_even_without_statistics(tmp_path):
    result = result_for("conv:7,5") | {"bit_error_rate": None}
    result["checks"] = [{"positions": [0, 1, 3, 4, 5], "value": 0}]
    panels, _ = drawn(tmp_path / "page.png", result)
    ones = (panels["Check matrix H"].images[0].get_array() != 255).any(axis=2)
    assert np.flatnonzero(ones[2]).tolist() == [4, 5, 7, 8, 9]


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_no_code_gives_the_reason_in_any_format(name, start, tmp_path):
    panels, title = drawn(tmp_path / name, NOTHING, Survey(900, [2, 300], [-8.0, -5.0], [], ""))
    assert list(panels) == ["Scan over lengths", "Along the stream"]
    assert title == "No code found in 900 bits\nCosts $5 to $^."
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_long_feed_keeps_only_its_latest_events(tmp_path):
    events = [{"event": "gap", "at": at} for at in range(MAX_EVENTS + 10)]
    panels, _ = drawn(tmp_path / "page.png", NOTHING | {"at": MAX_EVENTS + 10}, events=events)
    assert points(panels["Along the stream"], "gap")[0][0] == 11


def test_what_cannot_be_drawn_is_refused_before_the_run(monkeypatch):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        Plot("page.bmp")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match=r"blindfec\[plot\]"):
        Plot("page.png")


def test_drawing_leaves_pyplot_alone(tmp_path):
    program = f"""if True:
        import sys
        from blindfec.plot import Plot
        Plot("page.png").save({NOTHING}, None)
        sys.exit("matplotlib.pyplot" in sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == 0
