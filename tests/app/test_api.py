import itertools
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest

import blindfec
from support.commands import LENGTH, OFFSET, assert_is_hamming, hamming_bits

BITS = hamming_bits()


def endless():
    yield BITS
    yield from (hamming_bits(seed=seed)[OFFSET:] for seed in itertools.count(1))


def test_every_public_name_exists():
    assert all(getattr(blindfec, name) for name in dir(blindfec))
    assert not hasattr(blindfec, "recovery")


def test_an_array_needs_no_other_argument():
    result = blindfec.recover(BITS)
    assert_is_hamming(result.to_dict())
    assert result.check_matrix.shape == (4, 15)
    assert result.to_dict()["at"] == len(BITS)


def test_soft_symbols_and_paths(tmp_path):
    BITS.tofile(tmp_path / "bits")
    assert_is_hamming(blindfec.recover(2.0 * BITS - 1, np.int64(LENGTH)).to_dict())
    assert_is_hamming(blindfec.recover(tmp_path / "bits", (10, 20), OFFSET).to_dict())


@pytest.mark.parametrize("seed", range(3))
def test_neither_chunks_nor_threads_change_the_events(seed):
    cuts = np.sort(np.random.default_rng(seed).integers(len(BITS), size=5**seed * 4))
    whole = list(blindfec.events(BITS, (2, 32), threads=1))
    assert list(blindfec.events(np.split(BITS, cuts), (2, 32), threads=2 + seed)) == whole
    assert_is_hamming(whole[-1])


def test_no_bits_are_no_code():
    assert blindfec.recover(np.zeros(0, np.uint8)).status == "not_found"


def test_an_endless_feed_ends_when_complete_or_out_of_time():
    assert_is_hamming(blindfec.recover(endless(), LENGTH, until_complete=True).to_dict())
    assert not blindfec.recover(itertools.repeat(np.zeros(1000, np.uint8)), time_limit=0.05).found


def test_a_users_block_is_chained_in():
    class Differential:
        consumes = (blindfec.Bits,)
        previous = 0

        def process(self, chunk):
            yield blindfec.Bits.of(np.diff(chunk.hard, prepend=self.previous) % 2, chunk.start)
            self.previous = chunk.hard[-1]

    encoded = np.array_split(np.bitwise_xor.accumulate(BITS), 3)
    assert_is_hamming(blindfec.recover(encoded, LENGTH, blocks=[Differential()]).to_dict())


def finish_normally():
    blindfec.recover(BITS, LENGTH, time_limit=1000)


def drop_the_iterator():
    next(blindfec.events(endless(), LENGTH))


def refuse_the_input():
    with pytest.raises(blindfec.InputError):
        blindfec.recover([BITS, BITS * 3], LENGTH)


def hear_nothing():
    blindfec.recover("tcp://127.0.0.1:*", bind=True, idle_timeout=0.01)


def be_interrupted():
    def feed():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        yield from endless()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        blindfec.recover(itertools.chain([BITS], feed()), LENGTH)
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("use", [finish_normally, drop_the_iterator, refuse_the_input, hear_nothing, be_interrupted])
def test_a_call_leaves_no_trace(use, capfd):
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return set(threading.enumerate()), psutil.Process().num_fds(), handlers

    threads, descriptors, handlers = state()
    use()
    threads_after, descriptors_after, handlers_after = state()
    assert threads_after <= threads
    assert descriptors_after <= descriptors
    assert handlers_after == handlers
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"length": 1}, "length must be from"),
        ({"length": (9, 8)}, "least first"),
        ({"length": 7.5}, "whole number"),
        ({"offset": -1}, "offset"),
        ({"threads": 0}, "threads"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"false_alarm": 2}, "false-alarm"),
        ({"format": "packed"}, "for files"),
    ],
)
def test_a_bad_argument_is_named(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        blindfec.recover(BITS, **arguments)


def test_an_unknown_argument_is_a_type_error():
    with pytest.raises(TypeError, match="lenght"):
        blindfec.events(BITS, lenght=7)


def test_a_script_may_have_modules_named_like_our_folders_and_end_in_the_middle_of_a_feed(tmp_path):
    for name in ("app", "blocks", "coding", "stream"):
        (tmp_path / f"{name}.py").write_text("OWNER = 'user'")
    BITS[:-OFFSET].tofile(tmp_path / "bits")
    script = (
        "import blocks, blindfec, itertools, numpy, stream\n"
        "events = blindfec.events(itertools.repeat(numpy.fromfile('bits', 'u1')), 15)\n"
        "print(next(events)['event'], blocks.OWNER, stream.OWNER)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "lock user user\n", "")
