from contextlib import ExitStack, contextmanager

import msgpack
import numpy as np
import zmq

import blindfec
from support.commands import (
    OFFSET,
    assert_are_true,
    assert_is_hamming,
    finish,
    hamming_bits,
    read_until,
    started,
)

FIVE = ("source", "framer", "eliminator", "detector", "sink")


@contextmanager
def chain(folder, names, origin, *options):
    endpoints = [origin, *(f"ipc://{folder}/{index}" for index in range(len(names) - 1))]
    outputs = [*(["--output", endpoint] for endpoint in endpoints[1:]), []]
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(started("block", name, "--input", above, *below, *options, "--json"))
            for name, above, below in zip(names, endpoints, outputs, strict=True)
        }


def test_processes_give_the_same_events_as_threads(tmp_path):
    bits = hamming_bits()
    (bits ^ 1).tofile(tmp_path / "inverted")
    names = ("source", "mask", "channel", *FIVE[1:])
    with chain(tmp_path, names, tmp_path / "inverted", "--length", "2:32", "--error-rate", 0.002) as processes:
        outcomes = [finish(process) for process in reversed(processes.values())]
    assert [outcome.status for outcome in outcomes] == [0] * len(names)
    channel = blindfec.BinarySymmetricChannel(0.002, np.random.default_rng(0))
    assert outcomes[0].events == list(blindfec.events(bits, (2, 32), blocks=[channel]))
    assert_is_hamming(outcomes[0].events[-1])


def test_a_killed_block_is_named_by_all_the_others_and_the_result_so_far_is_kept(tmp_path):
    words = f"ipc://{tmp_path}/words"
    names = (*FIVE[:2], "tap", *FIVE[2:])
    bits = hamming_bits(4000)
    with (
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
        chain(tmp_path, names, "-", "--length", 15, "--format", "u8", "--publish-words", words) as processes,
    ):
        subscriber.subscribe(b"")
        subscriber.connect(words)
        processes["source"].stdin.write(bits.tobytes())
        read_until(processes["sink"], "check")
        while not subscriber.poll(100):
            processes["source"].stdin.write(bits[OFFSET:].tobytes())
        tapped = msgpack.unpackb(subscriber.recv())
        processes.pop("detector").kill()
        outcomes = [finish(process) for process in processes.values()]
    assert (tapped["length"], tapped["at"] % 15) == (15, OFFSET)
    for status, _, err in outcomes:
        assert status == 3
        assert err.splitlines()[-1].startswith("blindfec: the detector failed: it went away")
    assert_are_true(outcomes[-1].events[-1]["checks"])
