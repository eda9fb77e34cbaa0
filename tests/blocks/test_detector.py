from unittest.mock import Mock

import komm
import numpy as np
import pytest

from blindfec.blocks.detector import Detector
from blindfec.coding.judging import ledger
from blindfec.coding.settings import Settings
from blindfec.stream.messages import Candidates, End, Event, Frame, Progress, Survey, Words
from support import plain
from support.chain import named, through
from support.streams import block_words, noise, noisy

GOLAY = komm.GolayCode(extended=True)
CHECKS = plain.even_checks(GOLAY.check_matrix)
RNG = np.random.default_rng(0)
RECEIVED = noisy(block_words(GOLAY.generator_matrix, 1000, RNG), 0.01, RNG).reshape(-1, 24)


def code(words=RECEIVED, checks=CHECKS, is_settled=True, revises=False):
    return [
        Frame(0, 24, 5, 24, checks, revises=revises),
        Words(5, 24, 24, plain.sample_of(words).rows),
        Candidates(words.size, checks, is_settled),
    ]


def detected(messages, **options):
    sent = through(Detector(Settings(**options)), [*messages, End(99999)])
    return [message.fields for message in sent if isinstance(message, Event)]


@pytest.mark.parametrize(("is_settled", "status"), [(True, "complete"), (False, "partial")])
def test_a_code_is_complete_only_once_the_search_has_settled(is_settled, status):
    found = detected(code(is_settled=is_settled))
    assert [event["event"] for event in found] == ["check"] * 12 + ["result"]
    assert [found[-1][field] for field in ("status", "at", "offset", "bits")] == [status, 99999, 5, 24000]
    assert found[-1]["bit_error_rate"] == pytest.approx(0.01, rel=0.2)
    sent = through(Detector(Settings()), code(is_settled=is_settled))
    assert any(isinstance(message, Progress) and message.complete for message in sent) == is_settled


def test_a_check_is_announced_once():
    found = detected([*code(checks=CHECKS[:8], is_settled=False), *[Candidates(24000, CHECKS, True)] * 2])
    assert [event["event"] for event in found] == ["check"] * 12 + ["result"]


def test_words_after_the_last_search_are_tested_too():
    later = Words(24005, 24, 24, plain.sample_of(RECEIVED[:300]).rows)
    words = np.vstack([RECEIVED, RECEIVED[:300]])
    counts = [(check["words"], check["failures"]) for check in detected([*code(), later])[-1]["checks"]]
    matrix = plain.rows_of(detected(code())[-1]["checks"], 24)
    assert counts == [(1300, failures) for failures in (words @ matrix.T % 2).sum(axis=0)]


def test_candidates_are_not_believed_on_random_words():
    (result,) = detected(code(noise((1000, 24), np.random.default_rng(1))))
    assert (result["status"], result["checks"]) == ("not_found", [])


def test_a_stricter_bound_asks_for_more_words():
    assert detected(code(RECEIVED[:60]))[-1]["checks"]
    assert not detected(code(RECEIVED[:60]), false_alarm=1e-300)[-1]["checks"]


def test_a_check_that_later_words_refute_is_retracted():
    early = RECEIVED[RECEIVED[:, :3].sum(axis=1) % 2 == 0][:150]
    checks = np.vstack([CHECKS, plain.even_checks(np.arange(24)[None] < 3)])
    later = Words(5 + early.size, 24, 24, plain.sample_of(RECEIVED[400:]).rows)
    found = detected([*code(early, checks), later, Candidates(24000, CHECKS, True)])
    standing = []
    for event in found[:-1]:
        (standing.append if event["event"] == "check" else standing.remove)(event["positions"])
    assert named(found, "retract")
    assert plain.same_space(plain.rows_of([{"positions": row} for row in standing], 24), GOLAY.check_matrix)


@pytest.mark.parametrize(("words", "checks", "verdicts"), [(1000, 12, 2), (44_000, 12, 1), (44_000, 11, 2)])
def test_a_code_that_a_long_random_payload_has_shown_is_judged_again_only_for_other_checks(
    words, checks, verdicts, monkeypatch
):
    judged = Mock(wraps=ledger.judge)
    monkeypatch.setattr(ledger, "judge", judged)
    early = noisy(block_words(GOLAY.generator_matrix, words, np.random.default_rng(1)), 0.01, np.random.default_rng(2))
    later = Words(5 + early.size, 24, 24, plain.sample_of(RECEIVED).rows)
    found = detected([*code(early.reshape(-1, 24)), later, Candidates(early.size + 24000, CHECKS[:checks], True)])
    assert judged.call_count == verdicts
    assert found[-1]["bits"] == early.size + 24000


@pytest.mark.parametrize(("revises", "results", "retractions"), [(False, 2, 0), (True, 1, 12)])
def test_a_new_frame_ends_the_old_code_unless_it_revises_it(revises, results, retractions):
    found = detected([*code(), *code(revises=revises)])
    assert (len(named(found, "result")), len(named(found, "retract"))) == (results, retractions)


def test_without_a_frame_the_result_gives_the_framers_reason():
    (result,) = detected([Survey(0, [], [], [], "Too quiet.")])
    assert (result["status"], result["reason"]) == ("not_found", "Too quiet.")
