import numpy as np

from blindfec.blocks.eliminator import Eliminator
from blindfec.coding.algebra import gf2
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Candidates, End, Frame, Words
from support import plain
from support.chain import through
from support.streams import block_words, noisy, random_generator

RNG = np.random.default_rng(0)
GENERATOR = random_generator(48, 24, RNG)
MATRIX = plain.null_space(GENERATOR)
ROWS = plain.sample_of(noisy(block_words(GENERATOR, 1000, RNG), 0.01, RNG).reshape(-1, 48)).rows
FRAME = Frame(0, 48, 0, 48, plain.even_checks(MATRIX[:1]), 100)


def eliminated(size, kind, head=(FRAME,)):
    runs = [Words(48 * first, 48, 48, ROWS[first : first + size]) for first in range(0, len(ROWS), size)]
    sent = through(Eliminator(Settings(), Workers()), [*head, *runs, End(48 * len(ROWS))])
    return [message for message in sent if isinstance(message, kind)]


def test_one_check_leads_to_all():
    last = eliminated(1000, Candidates)[-1]
    assert last.is_settled
    assert plain.same_space(gf2.unpack(last.checks, 49), plain.with_column(MATRIX, 0))


def test_words_are_passed_on_as_received():
    runs = eliminated(77, Words)
    assert np.array_equal(np.vstack([run.rows for run in runs]), ROWS)
    assert [run.start for run in runs] == np.cumsum([0, *(48 * len(run.rows) for run in runs[:-1])]).tolist()


def test_candidates_do_not_depend_on_chunks():
    whole, pieces = (
        [(sent.at, sent.checks.tolist(), sent.is_settled) for sent in eliminated(size, Candidates)]
        for size in (1000, 7)
    )
    assert whole == pieces


def test_words_without_a_frame_are_dropped():
    assert eliminated(100, Words | Candidates, head=()) == []
