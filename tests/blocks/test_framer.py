import numpy as np
import pytest

from blindfec.blocks.framer import Framer
from blindfec.coding.algebra import gf2
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Frame, Survey, Words
from support.chain import chunked, through, with_gaps
from support.streams import block_words, noise, noisy, random_generator, softened

RNG = np.random.default_rng(0)
CLEAN = block_words(random_generator(40, 20, RNG), 1000, RNG).reshape(-1)[7:]
HARD, SOFT = noisy(CLEAN, 0.005, RNG), softened(CLEAN, 0.4, RNG)


def framed(messages, *kinds, **options):
    sent = list(through(Framer(Settings(**options), Workers()), messages))
    return [[message for message in sent if isinstance(message, kind)] for kind in kinds]


@pytest.mark.parametrize("symbols", [HARD, SOFT], ids=["hard", "soft"])
def test_every_whole_word_is_sent_once_as_received(symbols):
    (frame,), runs = framed(chunked(symbols, range(0, len(symbols), 1111)), Frame, Words)
    assert (frame.length, frame.offset, frame.span) == (40, 33, 40)
    assert np.array_equal(np.vstack([run.hard for run in runs]).reshape(-1), symbols[33:] > 0)
    if symbols is SOFT:
        assert np.array_equal(np.vstack([run.reliability for run in runs]).reshape(-1), np.abs(SOFT[33:]))
    checks = gf2.unpack(frame.checks, 41)
    assert len(checks)
    assert (CLEAN[33:].reshape(-1, 40) @ checks[:, :40].T % 2 == checks[:, 40]).all()


def test_words_after_a_gap_keep_their_index_in_the_input():
    (runs,) = framed(with_gaps(HARD, [(20000, 1013, True), (30000, 1, True)]), Words)
    for run in runs:
        assert np.array_equal(run.hard.reshape(-1), HARD[run.start : run.start + run.hard.size])
    assert sum(len(run.rows) for run in runs) >= 965


@pytest.mark.parametrize(
    "options",
    [{"offset": 33}, {"offset": 73, "min_length": 30, "max_length": 50}, {"min_length": 40}],
    ids=str,
)
def test_a_true_hint_leads_to_the_frame(options):
    ((frame,),) = framed(chunked(HARD), Frame, **options)
    assert (frame.length, frame.offset) == (40, 33)


def test_without_a_code_the_survey_says_what_was_tried():
    bits = noise(5000, np.random.default_rng(1))
    frames, (survey,) = framed(chunked(bits), Frame, Survey, min_length=10, max_length=20, effort=0.05)
    assert not frames
    assert survey.lengths == [*range(10, 21)]
    assert "lengths 10 to 20" in survey.reason
