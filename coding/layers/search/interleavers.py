"""A code inside each frame, perhaps behind a block interleaver. In the right order, short stretches repeat most."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.decoding.viterbi import MAX_CONSTRAINT_LENGTH
from blindfec.coding.layers.arranging import BlockInterleaver
from blindfec.coding.layers.layer import FAILED, Fields, Piece
from blindfec.coding.layers.opening import OF_FRAMES
from blindfec.coding.layers.search.anchors import Anchor, last_varying
from blindfec.coding.layers.search.budget import SHORT_WORD, Budget
from blindfec.coding.layers.search.choosing import BY_CUSTOM, DOUBTS, UNDECIDED
from blindfec.coding.layers.search.closing import inside
from blindfec.coding.layers.search.encoders import standard_encoder
from blindfec.coding.layers.search.findings import Finding
from blindfec.coding.layers.search.views import STANDING_OUT, repetition, windows
from blindfec.coding.layers.stack import POLARITY, layers_of

SAMPLE_BITS = 1 << 16
WINDOW_BITS = 20
TRIED_STARTS = 10
TRIED_STRIDES = 3
# A multiple of the true stride takes parts of the words, which have checks too, but repeat less.
NEAR_SHARE = 0.97
DECODED_ROWS = 64
FINDING_STEPS = 500_000_000
# So many frames must decode, and end in zeros if they are terminated.
SOUND_SHARE = 0.5
# Among the many orders of a payload's bits, some have a few checks. A row has a word, or some steps of an encoder.
LEAST_REDUNDANCY = 0.2
LEAST_COLUMNS = 8
# With fewer frames, bits of the code may stand still as padding does.
PADDED_FRAMES = 8
# An odd number keeps the checks' values.
SUMMED_WORDS = 5
SYMBOL_BITS = (1, 2, 4, 8)


class _Order(NamedTuple):
    score: float
    start: int
    interleaver: BlockInterleaver

    @property
    def stride(self) -> tuple[int, int]:
        return self.interleaver.rows, self.interleaver.symbol_bits


def coded_frames(anchor: Anchor, budget: Budget) -> Finding | None:
    """For frames of a known size."""
    raster = anchor.raster
    rows = raster.bits[raster.sizes >= raster.end]
    orders = sorted(_orders(anchor, rows, budget), key=lambda each: -each.score)
    near = (each for each in orders if each.score >= NEAR_SHARE * orders[0].score)
    for stride in [*dict.fromkeys(each.stride for each in near)][:TRIED_STRIDES]:
        # Orders that differ only by constant columns are alike, and the usual start decides.
        alike = (each for each in orders if each.stride == stride)
        _, start, interleaver = min(alike, key=lambda each: raster.starts[each.start])
        frames = rows[:, start:][:, interleaver.positions()]
        row_bits = interleaver.columns * interleaver.symbol_bits
        standard = standard_encoder(frames[:DECODED_ROWS])
        code = standard or _found_code(frames, budget) or _code_of_rows(frames, row_bits, budget)
        if code and _redundancy(code) >= LEAST_REDUNDANCY and row_bits >= code.get("length", LEAST_COLUMNS):
            if interleaver.rows == 1 and _holds_throughout(rows[:DECODED_ROWS, : raster.end], start, code):
                return None
            finding = _through(rows[:DECODED_ROWS, start:], interleaver, code, start, anchor, budget)
            # A narrow payload may come near to some encoder. With no check inside, the judge must find it too.
            is_unjudged = standard and finding and finding.evidence <= 0 and not anchor.name
            return None if is_unjudged and not _found_code(frames, budget.renewed()) else finding
    return None


def _orders(anchor: Anchor, rows: NDArray[np.uint8], budget: Budget) -> Iterator[_Order]:
    raster = anchor.raster
    for start in raster.likely_starts[:TRIED_STARTS]:
        size = raster.end - start
        shapes = [
            BlockInterleaver(count, size // count // bits, symbol_bits=bits)
            for bits in SYMBOL_BITS
            for count in range(min(bits, 2), size // max(LEAST_COLUMNS, 2 * bits) + 1)
            if not size % (count * bits)
        ]
        if anchor.stride > 1:
            columns = len(anchor.word)
            shapes = [BlockInterleaver(anchor.stride, columns, anchor.skip, (size - anchor.skip) // 2 * 2)]
        some = rows[: SAMPLE_BITS // size + 1, start:] if size > 64 else rows[:0]
        for shape in shapes if len(some) and budget.allows(len(shapes) * 20 * SAMPLE_BITS) else ():
            score = repetition(windows(some[:, shape.positions()]), (WINDOW_BITS,))
            yield from [_Order(score, start, shape)] * (score > STANDING_OUT)


def _found_code(frames: NDArray[np.uint8], budget: Budget, *, may_be_partial: bool = False) -> Fields | None:
    if not budget.allows(FINDING_STEPS):
        return None
    result = budget.find_code(frames.ravel()[: 2 * SAMPLE_BITS])
    if result["status"] not in ("complete", "partial")[: 1 + may_be_partial] or frames.shape[1] % result["length"]:
        return None
    (layer,) = layers_of(result, are_packets=False)
    has_trellis = layer["type"] == "convolutional" and layer["K"] <= MAX_CONSTRAINT_LENGTH
    return layer if has_trellis or (layer["type"] == "block" and layer["corrects"]) else None


def _code_of_rows(frames: NDArray[np.uint8], length: int, budget: Budget) -> Fields | None:
    """Sums of words vary more than a narrow payload does. They also obey its relations, which lie among the message.

    So the code is taken only if all its parity follows a message of whole nibbles.
    """
    if length > SHORT_WORD or frames.shape[1] % length:
        return None
    words = frames.reshape(-1, length)
    drawn = budget.rng.integers(len(words), size=(SUMMED_WORDS, min(len(words), SAMPLE_BITS // length)))
    code = _found_code(np.bitwise_xor.reduce(words[drawn]), budget, may_be_partial=True)
    runs = code.get("message", []) if code and code.get("length") == length else []
    return code if len(runs) == 1 and runs[0][0] == 0 and not runs[0][1] % 4 else None


def _redundancy(code: Fields) -> float:
    if code["type"] == "block":
        return float(round(1 - sum(stop - start for start, stop in code["message"]) / code["length"], 1))
    patterns = code.get("puncture", "1" * len(code["inverted"]))
    return round(1 - len(patterns[0]) / "".join(patterns).count("1"), 1)


def _holds_throughout(rows: NDArray[np.uint8], start: int, code: Fields) -> bool:
    """Whether the sync word passes too. The code is then the whole stream's, and lies outside the frames."""
    length = code.get("length") or "".join(code.get("puncture", "1" * len(code["inverted"]))).count("1")
    joined = np.roll(rows, -start - (rows.shape[1] - start) // 2 // length * length, axis=1)
    own, whole = (
        min(_messages(each ^ np.uint8(flip), BlockInterleaver(1, each.shape[1]), code).corrected for flip in (0, 1))
        for each in (rows[:, start:], joined)
    )
    return not rows.shape[1] % length and whole <= own * rows.shape[1] / (rows.shape[1] - start) + len(rows)


def _through(
    rows: NDArray[np.uint8], interleaver: BlockInterleaver, code: Fields, start: int, anchor: Anchor, budget: Budget
) -> Finding | None:
    """With what is inside the code."""
    code = {name: value for name, value in code.items() if name != "notes"}
    # Where a generator has an even number of taps, an inverted output and an inverted stream pass the same checks.
    is_plain = code["type"] == "convolutional" and "puncture" not in code
    signs = [[0] * len(code["inverted"]), [0, 1], code["inverted"]] if is_plain else []
    codes = [code | {"inverted": each} for each in signs if len(each) == len(code["inverted"])] or [code]
    tries = [
        (each, flip, _messages(rows ^ np.uint8(flip), interleaver, each)) for each in codes for flip in (False, True)
    ]
    least = min(messages.corrected for *_, messages in tries)
    tries = [each for each in tries if each[2].corrected <= 1.1 * least + len(rows)]
    code, is_inverted, _ = tries[0]
    is_transparent = any(each is code and flip != is_inverted for each, flip, _ in tries)
    if is_plain:
        tail, outputs = code["K"] - 1, len(code["inverted"])
        for kept, (each, flip, decoded) in product(_message_sizes(rows, interleaver, outputs, tail), tries):
            if np.mean([not frame[kept : kept + tail].any() for frame in decoded.frames]) > SOUND_SHARE:
                interleaver = replace(interleaver, take=(kept + tail) * outputs)
                code, is_inverted, is_transparent = each | {"terminated": True}, flip, False
                break
    messages = _messages(rows ^ np.uint8(is_inverted), interleaver, code).frames
    if len(messages) < max(2, SOUND_SHARE * len(rows)) or len(messages[0]) < 8:
        return None
    inner = inside(messages, is_transparent and not anchor.name, anchor.name, budget.renewed())
    shape = {"type": "block_interleaver"} | interleaver.fields()
    outer = [shape] * (interleaver.rows > 1 or "take" in shape) + [code]
    notes = [POLARITY] * (is_transparent and not inner.layers)
    notes += [UNDECIDED.format(DOUBTS["start"], BY_CUSTOM)] * (inner.evidence <= 0 and len(anchor.word) > start)
    if notes and not anchor.name:
        outer[-1] = code | {"notes": notes}
    choices = inner.choices._replace(start=start, is_inverted=is_inverted ^ inner.choices.is_inverted)
    return replace(inner, layers=outer + inner.layers, choices=choices, frame_bits=interleaver.size)


def _message_sizes(rows: NDArray[np.uint8], interleaver: BlockInterleaver, outputs: int, tail: int) -> list[int]:
    """In whole bytes before a tail. Padding may fill the last rows of the block."""
    size, used = len(interleaver.positions()), last_varying(rows[:, interleaver.positions()])
    most, least = (size // outputs - tail) // 8 * 8, round((used / outputs - tail) / 8) * 8
    is_padded = len(rows) >= PADDED_FRAMES and size - used <= 2 * max(interleaver.rows, interleaver.columns)
    return [least] * (is_padded and 0 < least < most) + [most]


class _Messages(NamedTuple):
    frames: list[NDArray[np.uint8]]
    corrected: int
    """A frame that failed counts as all wrong."""


def _messages(rows: NDArray[np.uint8], interleaver: BlockInterleaver, code: Fields) -> _Messages:
    layer = OF_FRAMES[code["type"]](code)
    pieces = [each for row in rows for each in layer.peeled(Piece(row[interleaver.positions()], None, 0))]
    sound = [each for each in pieces if each.state != FAILED]
    corrected = sum(each.corrected for each in sound) + (len(rows) - len(sound)) * rows.shape[1] // 8
    return _Messages([each.bits for each in sound], corrected)
