import pytest

from blindfec.blocks.sink import Sink
from blindfec.result import Result
from blindfec.stream.messages import End, Event, Progress

LOCK = {"event": "lock", "at": 100, "length": 7, "offset": 3}


def check(kind, *positions):
    return {"event": kind, "at": 200, "positions": list(positions), "value": 0}


def result(status, bits):
    return {"event": "result", "at": 300, "status": status, "bits": bits}


def fed(*messages, **arguments):
    heard = []
    sink = Sink([heard.append], **arguments)
    for message in messages:
        list(sink.process(Event(message) if isinstance(message, dict) else message))
    return sink, heard


def test_the_result_is_the_code_that_covers_most_bits():
    results = [result("complete", 10), result("partial", 20), result("not_found", 30)]
    sink, heard = fed(*results, End(300))
    assert (heard, sink.result) == (results, results[1])


def test_completion_is_passed_on():
    calls = []
    fed(Progress(1, "searching"), Progress(2, "done", complete=True), on_complete=lambda: calls.append(1))
    assert calls == [1]


@pytest.mark.parametrize("ending", [lambda sink: list(sink.process(End(200))), Sink.abandon])
def test_without_a_result_the_standing_checks_make_a_partial_one(ending):
    sink, heard = fed(LOCK, check("check", 0, 1), check("check", 2, 3), check("retract", 0, 1))
    ending(sink)
    salvaged = Result.from_dict(heard[-1])
    assert (salvaged.status, salvaged.length, salvaged.offset, heard[-1]["at"]) == ("partial", 7, 3, 200)
    assert salvaged.checks == [((2, 3), 0)]


def test_a_lock_alone_is_no_finding():
    assert fed(LOCK, End(200))[0].result["status"] == "not_found"


def test_nothing_follows_the_result_of_an_abandoned_run():
    sink, heard = fed(LOCK)
    sink.abandon()
    list(sink.process(Event(check("check", 0, 1))))
    assert [event["event"] for event in heard] == ["lock", "result"]
