import logging
import threading

import blindfec
from blindfec.coding.algebra import compiling
from blindfec.pipeline import TimeLimit
from support.commands import LENGTH, hamming_bits


def test_only_a_run_that_compiles_says_so(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "blindfec")
    compiled = []
    monkeypatch.setattr(compiling, "is_compiled", lambda: bool(compiled))
    monkeypatch.setattr(compiling, "compile_kernels", lambda: compiled.append(True))
    for _ in range(2):
        blindfec.recover(hamming_bits(), LENGTH)
    assert [message.split()[0] for message in caplog.messages] == ["Compiling"]
    assert compiled == [True]


def test_the_time_limit_does_not_run_while_paused():
    stop = threading.Event()
    with TimeLimit(1000, stop) as limit:
        with limit.paused():
            limit.seconds = 0
            assert not stop.is_set()
        assert stop.wait(60)


def test_extra_blocks_get_the_messages_that_they_ask_for():
    class Spy:
        def __init__(self, kind):
            self.consumes, self.seen = (kind,), []

        def process(self, message):
            self.seen.append(message)
            yield message

    events, words, bits = spies = [Spy(kind) for kind in (blindfec.Event, blindfec.Words, blindfec.Bits)]
    sent = hamming_bits()
    reported = list(blindfec.events(sent, LENGTH, blocks=spies))
    assert [event.fields for event in events.seen] == reported
    assert sum(chunk.count for chunk in bits.seen) == len(sent)
    first = words.seen[0]
    assert first.hard[0].tolist() == sent[first.start : first.start + LENGTH].tolist()
