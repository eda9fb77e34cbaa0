"""The second part of `blindfec demo`: text under several layers."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from blindfec.blocks.frame_sink import FrameSink
from blindfec.cli import NOT_FOUND
from blindfec.cli.decoding import DecodingSession
from blindfec.cli.options import Values
from blindfec.coding.settings import Settings
from blindfec.pipeline import run_decoding
from blindfec.stack_summary import describe_stack
from blindfec.stream.messages import Frames
from blindfec.summary import labelled

FRAMES, FRAME_BYTES, PARITY_BYTES, SHOWN_FRAMES = 100, 56, 16, 3
SYNC_BITS, SCRAMBLER_DELAYS = 32, (9, 11)


def show_link(values: Values) -> int:
    """Give the exit status."""
    rng, error_rate = np.random.default_rng(values["seed"]), values["error_rate"]
    readings = enumerate(zip(rng.normal(7.4, 0.2, FRAMES), rng.normal(12, 5, FRAMES), strict=True))
    lines = (
        f"Beacon {number}: battery {volts:.2f} V, panel {degrees:.1f} C, all well."
        for number, (volts, degrees) in readings
    )
    sent, parts = [line.ljust(FRAME_BYTES).encode() for line in lines], list[Frames]()
    session = DecodingSession(values | dict.fromkeys(("alist", "save", "plot")))
    sink, say = session.keeping(FrameSink(writers=[parts.append])), session.terminal.print

    def work() -> None:
        say(f"Sending {FRAMES} lines of text under four hidden layers, with {100 * error_rate:g}% of the bits flipped.")
        bits, limits = _sent(sent, rng), {name: values[name] for name in ("threads", "time_limit")}
        source = session.source(bits ^ (rng.random(len(bits)) < error_rate))
        deque(run_decoding(source, Settings(), sink, None, **limits), maxlen=0)

    status = session.run(work)
    if status > NOT_FOUND or sink.result is None:
        return status
    frames = [data for part in parts for data, _ in part.listed(keeps_failed=False)]
    headline, rows = describe_stack(sink.result)
    texts = [("Text", ascii(frame.decode("latin-1").rstrip())[1:-1]) for frame in frames[:SHOWN_FRAMES]]
    for line in ("", headline, *map(labelled, rows + texts)):
        say(line)
    say(f"The text {'matches' if frames == sent else 'does not match'} the truth.")
    return status if frames == sent else NOT_FOUND


def _sent(frames: list[bytes], rng: np.random.Generator) -> NDArray[np.uint8]:
    """The sync word, the scrambler's first bits, the field and the roots are in no catalogue."""
    from blindfec.coding.algebra.fields import fields_of
    from blindfec.coding.algebra.registers import Recurrence
    from blindfec.coding.codes.convolutional import ConvolutionalCode
    from blindfec.coding.codes.reed_solomon import ReedSolomonCode

    fields = fields_of(8)
    code = ReedSolomonCode(
        fields[rng.integers(len(fields))], FRAME_BYTES + PARITY_BYTES, FRAME_BYTES, int(rng.integers(9))
    )
    words = code.encode(np.unpackbits(np.frombuffer(b"".join(frames), np.uint8)).reshape(len(frames), -1))
    first_bits = f"{rng.integers(1, 1 << SCRAMBLER_DELAYS[-1]):0{SCRAMBLER_DELAYS[-1]}b}"
    words ^= Recurrence(SCRAMBLER_DELAYS, first_bits).bits(code.length)
    sync = np.tile(rng.integers(2, size=SYNC_BITS, dtype=np.uint8), (len(frames), 1))
    idle = rng.integers(2, size=code.length, dtype=np.uint8)
    stream = np.concatenate([idle, np.hstack([sync, words]).ravel(), idle])
    return ConvolutionalCode((0o171, 0o133), (False, False), ("1", "1")).encode(stream[:, None]).ravel()
