"""What a search still does after a stop, and what it keeps. The work is counted, not timed."""

from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.codes.specs import parse_code
from blindfec.coding.decoding.symbols import SymbolDecoder
from blindfec.coding.framing import acquisition, following
from blindfec.coding.framing.gauges import SymbolGauge
from blindfec.coding.framing.symbol_search import SymbolSearch
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.verdict import Verdict
from blindfec.coding.structure.word_edges import Fitter
from blindfec.coding.workers import Workers
from support.chain import chunked, events_of


@pytest.mark.parametrize("depth", [1, 4])
def test_longer_words_are_decoded_at_fewer_places(depth, monkeypatch):
    code, stop, decoded = parse_code(f"rs:255,251,depth={depth}", None), Event(), []
    correct = SymbolDecoder.correct

    def counted(decoder, words, is_inverted=False):
        decoded.append(words.size * 8)
        return correct(decoder, words, is_inverted)

    monkeypatch.setattr(SymbolDecoder, "correct", counted)
    stop.set()
    gauge = SymbolGauge(SymbolDecoder(code), code.length, np.zeros(0, np.int8))
    noise = np.random.default_rng(0).integers(0, 2, 1 << 19, np.uint8)
    assert not [*following.Follower(Tape.of(noise), gauge, 0, stop).flush()]
    last_step = 2 * gauge.length * gauge.decoded_bits
    assert 0 < sum(decoded) < 1.5 * following.LATE_BITS * following.LATE_DECODED_BITS + last_step


def test_no_further_layout_is_judged(monkeypatch):
    workers, judged, layouts = Workers(), [], Fitter.layouts

    def stop_and_refuse(_search, _bits, _start, layout):
        workers.stop.set()
        judged.append(layout)

    monkeypatch.setattr(Fitter, "layouts", lambda fitter, lead: 3 * [*layouts(fitter, lead)])
    monkeypatch.setattr(SymbolSearch, "_judged", stop_and_refuse)
    code = parse_code("rs:255,223", None)
    sent = code.encode(np.random.default_rng(0).integers(0, 2, (40, code.dimension), np.uint8)).ravel()
    events_of(chunked(sent, []), workers=workers)
    assert len(judged) == 1


@pytest.mark.parametrize(("length", "is_kept"), [(2, True), (8, True), (12, False)])
def test_chained_checks_at_a_longer_period_than_encoders_have_may_be_those_of_frames(length, is_kept):
    checks = gf2.zeros(0, 73)
    finding = SimpleNamespace(verdict=Verdict(length, 72, checks, checks))
    assert (acquisition._if_safe(finding) is finding) == is_kept
