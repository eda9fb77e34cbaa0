"""The benchmark's judge must be able to say no."""

import komm
import numpy as np
import pytest

from benchmarks import transmitter
from benchmarks.codes import Case
from benchmarks.runs import Run, summary
from benchmarks.truth import Code, Truth, wrong_checks

HAMMING = [((0, 1, 3, 4), 0), ((0, 2, 3, 5), 0), ((1, 2, 3, 6), 0)]
TRUTH = Truth(Code(7, 3, HAMMING))


def result(checks, length=7, offset=3):
    entries = [{"positions": list(positions), "value": value} for positions, value in checks]
    return {"event": "result", "length": length, "offset": offset, "checks": entries}


@pytest.mark.parametrize(
    ("found", "is_solved", "wrong"),
    [
        (result(HAMMING), True, 0),
        (result([((1, 2, 4, 5), 0), *HAMMING[1:]]), True, 0),
        (result([((1, 2, 4, 5), 0), *HAMMING[:2]]), False, 0),
        (result([*HAMMING, ((0, 1), 0)]), True, 1),
        (result([((0, 1, 3, 4), 1), *HAMMING[1:]]), False, 1),
        (result(HAMMING, offset=0), False, 3),
        (result(HAMMING, length=14), False, 0),
        (result(HAMMING, length=8), False, 3),
        (result([], None, None), False, 0),
    ],
)
def test_a_result_is_judged(found, is_solved, wrong):
    assert (TRUTH.is_solved_by(found), wrong_checks([found], [TRUTH])) == (is_solved, wrong)


def test_a_retracted_check_still_counts():
    check = {"positions": [0, 1], "value": 0}
    lock = {"event": "lock", "length": 7, "offset": 3}
    events = [lock, {"event": "check", **check}, {"event": "retract", **check}, result(HAMMING)]
    assert wrong_checks(events, [TRUTH]) == 1


def test_a_convolutional_check_may_be_given_from_another_offset():
    truth = Truth(Code(2, 1, [((0, 1, 3, 4, 5), 0)]))
    assert truth.is_solved_by(result([((1, 2, 4, 5, 6), 0)], 2, 0))
    assert not truth.is_solved_by(result([((0, 1, 3, 4, 5), 0)], 2, 0))


def test_a_narrow_payloads_check_must_hold_on_every_clean_word():
    words = komm.HammingCode(3).encode([[0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [0, 0, 0, 0]])
    words[3, 0] ^= 1
    truth = Truth(Code(7, 0, HAMMING), words.ravel())
    assert truth.is_true(((0,), 0), 7, 0)
    assert not truth.is_true(((1,), 0), 7, 0)


def test_the_encoder_sends_every_word_of_the_code_and_no_other():
    sent = transmitter.codewords(HAMMING, 7, 300, np.random.default_rng(0)).reshape(-1, 7)
    assert set(map(tuple, sent)) == set(map(tuple, komm.HammingCode(3).codewords()))


@pytest.mark.parametrize(("seconds", "wrong", "word"), [(59, 0, "met"), (61, 0, "missed"), (1, 1, "missed")])
def test_a_late_or_wrong_run_misses_its_target(seconds, wrong, word):
    assert word in summary([Run({}, [], seconds, wrong, True)], 8)[-1]


def test_an_easy_case_is_solved():
    run, _ = Case(32, 16, 0.002, 500).run(0)
    assert (run.is_solved, run.wrong) == (True, 0)
    assert run.named("check")
