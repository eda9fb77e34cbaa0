import json

import pytest

from blindfec import InputError, Result

EVENT = {
    "event": "result",
    "at": 70003,
    "status": "complete",
    "kind": "block",
    "length": 4,
    "dimension": 2,
    "offset": 3,
    "checks": [{"positions": [0, 1], "value": 0, "words": 9}, {"positions": [1, 2], "value": 1}],
}


def test_the_matrix_is_a_word_wide_or_as_many_words_as_the_checks_reach():
    assert Result.from_dict(EVENT).check_matrix.tolist() == [[1, 1, 0, 0], [0, 1, 1, 0]]
    reaching = EVENT | {"length": 2, "checks": [{"positions": [0, 2], "value": 0}]}
    assert Result.from_dict(reaching).check_matrix.tolist() == [[1, 0, 1, 0]]


def test_no_code_has_an_empty_matrix():
    result = Result.from_dict({"status": "not_found", "checks": []})
    assert (result.found, result.check_matrix.shape) == (False, (0, 0))


def test_a_saved_result_loads_whole(tmp_path):
    Result.from_dict(EVENT).save(tmp_path / "code.json")
    assert Result.load(tmp_path / "code.json").to_dict() == EVENT


def test_changing_the_dictionary_leaves_the_result_alone():
    result = Result.from_dict(EVENT)
    result.to_dict()["checks"].clear()
    assert len(result.to_dict()["checks"]) == 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[1", "not a saved result"),
        ("[1]", "not a saved result"),
        (json.dumps({"version": 2}), "has version 2"),
        (json.dumps(EVENT | {"version": 1, "length": None}), "a result needs"),
    ],
)
def test_other_files_are_refused(tmp_path, text, complaint):
    (tmp_path / "code.json").write_text(text)
    with pytest.raises(InputError, match=complaint):
        Result.load(tmp_path / "code.json")


def parts_replaced(value, others):
    """Copies with each part, at any depth, left out or replaced by each of the `others`."""
    yield from others
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        for part in parts_replaced(value[key], others):
            edited = value.copy()
            edited[key] = part
            yield edited
        edited = value.copy()
        del edited[key]
        yield edited


@pytest.mark.parametrize("status", ["complete", "not_found"])
def test_any_edit_gives_a_usable_result_or_names_the_file(tmp_path, status):
    rare = {"name": "x", "notes": ["y"], "generators": ["7"], "bit_error_rate": 0.1, "false_alarm": 1e-6, "reason": ""}
    rare |= {"constant_bits": [{"position": 3, "value": 1}], "uncoded_bits": [3], "version": 1, "status": status}
    others = [None, -1, 0, 10**14, 10**400, 0.5, float("inf"), "x", "\ud800", [], [None], {}, {"a": 1}]
    path, complaints = tmp_path / "code.json", []
    for edited in parts_replaced(EVENT | rare | ({"checks": []} if status == "not_found" else {}), others):
        path.write_text(json.dumps(edited))
        try:
            result = Result.load(path)
        except InputError as error:
            complaints.append(str(error))
            continue
        assert str(result).encode()
        assert result.check_matrix.sum() == sum(len(check.positions) for check in result.checks)
        assert {check.value for check in result.checks} <= {0, 1}
    assert complaints
    assert all(complaint.startswith(str(path)) for complaint in complaints)


def test_a_cut_result_says_so(tmp_path):
    path = tmp_path / "code.json"
    Result.from_dict(EVENT).save(path)
    whole = path.read_bytes().rstrip()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short"):
            Result.load(path)
