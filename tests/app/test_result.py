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
