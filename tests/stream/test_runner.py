import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from blindfec.stream import link
from blindfec.stream.errors import BlockError, InputError
from blindfec.stream.messages import Bits, End, Event, Gap
from blindfec.stream.runner import run_block, run_chain
from blindfec.stream.sockets import LOCAL, Security, write_key

ONES = np.ones(10, np.uint8)


@dataclass
class Counter:
    consumes = (Bits, End)
    ones: int = 0

    def process(self, message):
        if isinstance(message, End):
            yield Event({"event": "total", "at": message.at, "ones": self.ones})
        else:
            self.ones += int(message.hard.sum())


@dataclass
class Breaker:
    """Pass 30 bits, and then raise."""

    error: BaseException
    consumes = (Bits,)

    def process(self, chunk):
        if chunk.start == 30:
            raise self.error
        yield chunk


@dataclass
class Keeper:
    consumes = (Event, Gap)
    kept: list

    def process(self, message):
        self.kept.append(message)
        return ()


def endless():
    return (Bits.of(ONES, start) for start in itertools.count(0, 10))


def total(bits):
    return Event({"event": "total", "at": bits, "ones": bits})


def over_sockets(folder, stages, security=LOCAL, sink_stop=None):
    """Run each stage as its process would, last first, and give how each ended."""
    endpoints = [None, *(f"ipc://{folder}/{index}" for index in range(len(stages) - 1)), None]
    stops = [*(threading.Event() for _ in stages[1:]), sink_stop or threading.Event()]
    with ThreadPoolExecutor(len(stages)) as pool:
        runs = [
            pool.submit(
                run_block,
                f"b{i}",
                stages[i] if callable(stages[i]) else lambda stage=stages[i]: stage,
                *endpoints[i : i + 2],
                stop=stops[i],
                notify=print,
                security=security,
            )
            for i in reversed(range(len(stages)))
        ]
    return [run.exception() for run in runs]


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


def test_messages_that_a_block_does_not_consume_pass_it_in_order():
    source = [Gap(0, None), *itertools.islice(endless(), 200), Gap(2000, None)]
    assert list(run_chain(source, [Counter()], threading.Event())) == [source[0], source[-1], total(2000)]


@pytest.mark.parametrize("is_encrypted", [False, True])
def test_blocks_between_sockets_give_the_same_messages(tmp_path, is_encrypted):
    write_key(tmp_path / "key")
    source, kept = [Gap(0, None), *itertools.islice(endless(), 200)], []
    security = Security(curve_key=tmp_path / "key") if is_encrypted else LOCAL
    assert over_sockets(tmp_path, [source, Counter(), Keeper(kept)], security) == [None] * 3
    assert kept == list(run_chain(source, [Counter()], threading.Event()))
    assert [path.name for path in tmp_path.iterdir()] == ["key"]


def test_a_stop_at_the_last_block_reaches_the_source(tmp_path):
    stop, kept = threading.Event(), []
    stop.set()
    assert over_sockets(tmp_path, [endless(), Counter(), Keeper(kept)], sink_stop=stop) == [None] * 3
    assert kept == [total(kept[0].fields["at"])]


@pytest.mark.parametrize("error", [KeyError("x"), SystemExit(1)])
def test_a_failing_block_is_named_and_the_later_ones_still_flush(error):
    messages = run_chain(endless(), [Breaker(error), Counter()], threading.Event())
    assert next(messages) == total(30)
    with pytest.raises(BlockError, match=f"the breaker failed: {type(error).__name__}") as caught:
        next(messages)
    assert caught.value.__cause__ is error


def test_every_process_learns_of_a_failure(tmp_path):
    kept = []
    endings = over_sockets(tmp_path, [endless(), Breaker(KeyError("x")), Counter(), Keeper(kept)])
    assert [str(ending) for ending in endings] == ["the b1 failed: KeyError: 'x'"] * 4
    assert kept == [total(30)]


def test_a_block_that_cannot_be_made_ends_its_neighbours(tmp_path):
    def make():
        raise InputError("bad option")

    endings = over_sockets(tmp_path, [endless(), make, Keeper([])])
    assert [repr(ending) for ending in endings] == ["InputError('bad option')"] * 3


def test_input_refused_from_the_start_gives_only_the_refusal():
    def source():
        raise InputError("no such file")
        yield

    with pytest.raises(InputError, match=r"^no such file$"):
        next(run_chain(source(), [Counter()], threading.Event()))


def test_a_block_that_yields_something_else_is_named():
    class Careless:
        consumes = (Bits,)

        def process(self, chunk):
            yield chunk.hard

    with pytest.raises(BlockError, match=r"careless failed.*not ndarray"):
        list(run_chain(endless(), [Careless()], threading.Event()))


def test_an_endless_source_stays_near_its_reader_and_ends_with_it():
    drawn = itertools.count()
    messages = run_chain((Gap(at, None) for at in drawn), [Counter()], threading.Event())
    assert [next(messages).at for _ in range(1000)] == list(range(1000))
    messages.close()
    assert next(drawn) <= 1000 + 2 * (link.WINDOW_BYTES // link.MESSAGE_COST + 2)


def test_the_end_counts_the_bits_of_a_block_that_changes_their_number():
    class Halver:
        consumes = (Bits,)

        def process(self, chunk):
            yield Bits.of(chunk.hard[::2], chunk.start // 2)

    source = itertools.islice(endless(), 4)
    assert list(run_chain(source, [Halver(), Counter()], threading.Event())) == [total(20)]
