import signal
import time
from contextlib import closing

import numpy as np
import pytest

from blindfec.stream.files.recording import Recorder
from blindfec.stream.messages import Bits, Gap
from support.commands import finish, run_here, started
from support.radio import Listener, free_endpoint, gaps_of, random_bits, symbols_of

BITS = random_bits(3000)


@pytest.fixture
def capture(tmp_path):
    BITS.tofile(path := tmp_path / "capture.u8")
    return path


def test_a_recording_arrives_with_its_gaps_and_packets(tmp_path, capfd):
    soft = BITS - np.float32(0.25)
    chunks = [Bits.of(soft), Gap(3000, 11), Bits.of(soft, 3011, 100), Gap(6011, None), Bits.of(soft, 6011)]
    with closing(Recorder(tmp_path / "pass")) as recorder:
        for chunk in chunks:
            recorder.write(chunk)
    endpoint = free_endpoint()
    with Listener(endpoint) as listener:
        assert run_here(capfd, "replay", tmp_path / "pass.sigmf-meta", endpoint).status == 0
        pieces = listener.rest()
    assert gaps_of(pieces) == gaps_of(chunks)
    assert np.array_equal(symbols_of(pieces), symbols_of(chunks))
    assert [piece.packet_length for piece in pieces if isinstance(piece, Bits)] == [0, 100, 0]


def test_it_is_never_ahead_of_the_bit_rate(capture, capfd):
    endpoint, start = free_endpoint(), time.monotonic()
    with Listener(endpoint, socket="pull", bind=True) as listener:
        run_here(capfd, "replay", capture, endpoint, "--socket", "push", "--connect", "--bit-rate", 6000)
        assert np.array_equal(symbols_of(listener.rest()), BITS)
    assert time.monotonic() - start > 0.45


def test_a_signal_ends_the_wait_for_a_receiver(capture):
    with started("replay", capture, free_endpoint()) as process:
        assert b"one bit per byte" in process.stderr.readline()
        process.send_signal(signal.SIGTERM)
        assert finish(process).status == 130


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["tcp://127.0.0.1:1", "capture.u8"], "a file, then an endpoint"),
        (["absent.u8", "tcp://127.0.0.1:*"], "absent.u8"),
        (["capture.u8", "udp://127.0.0.1:1"], "Give --bit-rate"),
        (["capture.u8", "tcp://127.0.0.1:*", "--bit-rate", "nan"], "above 0"),
    ],
)
def test_bad_usage(capture, capfd, monkeypatch, arguments, advice):
    monkeypatch.chdir(capture.parent)
    outcome = run_here(capfd, "replay", *arguments)
    assert outcome.status == 2
    assert advice in outcome.err.splitlines()[-1]
