"""Inputs that invite a wrong answer. Each may be missed, and none may be answered falsely."""

import json
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks import mixes, payloads, wrappers
from benchmarks.everyday import PAYLOAD_BITS, STOPPING_SECONDS, case
from benchmarks.runs import LIMIT_SECONDS, Run, listened
from benchmarks.senders import SENDERS, Grade, Sender, block, grade, systematic
from benchmarks.tables import header, row, timings, verdict
from benchmarks.transmitter import flipped, random_bits, shared
from benchmarks.truth import Bits, Code, Fields, Truth, checks_in, wrong_checks

SEEDS = 5
BITS = PAYLOAD_BITS // 4


class Pitfall(NamedTuple):
    received: Bits
    grade: Callable[[list[Fields]], Grade]

    def run(self, **options: Any) -> tuple[Grade, Run]:
        run = listened(self.received, **options)
        return self.grade(run.events), run


def _against(truth: Truth, events: list[Fields]) -> Grade:
    results = [event for event in events if event["event"] == "result" and event["checks"]]
    if wrong_checks(events, [truth]) or len(results) > 1:
        return "wrong"
    if not results or truth.is_solved_by(results[0]):
        return "right" if results else "missed"
    is_in_place = (results[0]["length"], results[0]["offset"]) == (truth.code.length, truth.code.offset)
    return "missed" if is_in_place and results[0]["status"] == "partial" else "wrong"


def few_messages(name: str, count: int, seed: int, times: int) -> Pitfall:
    """A stretch of a recording. It has no more words, so a larger input is the same ones again."""
    rng, facts = np.random.default_rng(seed), json.loads(shared(f"signals/{name}.json").read_text())
    length, dropped = facts["length"], int(rng.integers(facts["length"]))
    words = np.fromfile(shared(f"signals/{name}.u8"), np.uint8).reshape(-1, length)
    bits = np.tile(words[rng.integers(len(words) - count) :][: count + 1].ravel(), times)[dropped:]
    return Pitfall(bits, partial(_against, Truth(Code(length, -dropped % length, checks_in(facts["checks"])), bits)))


def under(payload: payloads.Payload, make: Callable[[Generator], Sender], seed: int, times: int) -> Pitfall:
    sender, sent, received, offset = case(payload, make, seed, times * BITS)
    return Pitfall(received, lambda events: grade(events, sender, sent, offset)[0])


def around_an_idle_word(rng: Generator) -> Sender:
    """A code beyond reach, whose idle word is a byte over and over."""
    return block(systematic(256, 128, rng), 0.02, "^$", np.tile(random_bits(8, rng), 32))


def behind_a_header(seed: int, times: int) -> Pitfall:
    """Bursts of Golay words in noise. Their header is two to four bits from a codeword."""
    rng = np.random.default_rng(seed)
    sender = SENDERS["Golay (24,12)"](rng)
    near = sender.encode(random_bits(12, rng)) ^ (rng.permutation(24) < rng.integers(2, 5))
    bursts = sender.encode(random_bits(times * 30 * 40 * 12, rng)).reshape(times * 30, -1)
    parts = [part for burst in bursts for part in (random_bits(24 * int(rng.integers(9, 40)), rng), near, burst)]
    # The words of the bursts alone say whether a check is true.
    return Pitfall(
        flipped(np.concatenate(parts), 0.003, rng), lambda events: grade(events, sender, bursts.ravel(), 0)[0]
    )


def in_frames(code: str, seed: int, times: int, payload: payloads.Payload | None = None) -> Pitfall:
    """A few words behind a header that is as long as one to three of them, and holds no codeword."""
    rng = np.random.default_rng(seed)
    inner, (count, rows) = SENDERS[code](rng), map(int, (rng.choice([1, 2, 3, 4, 8]), rng.integers(1, 4)))
    header, messages = random_bits((rows, inner.length), rng), inner.dimension
    header[:, -1] = 1 ^ inner.encode(header[:, :messages].ravel()).reshape(rows, -1)[:, -1]
    drawn = (payloads.random, *payloads.EVERYDAY)[rng.integers(len(payloads.EVERYDAY) + 1)]
    words = inner.encode(payloads.payload_bits(payload or drawn, times * BITS, rng))
    words = words[: len(words) - len(words) % (count * inner.length)].reshape(-1, count * inner.length)
    frames, dropped = np.hstack([np.tile(header.ravel(), (len(words), 1)), words]), int(rng.integers(300))
    length, sent = frames.shape[1], frames.ravel()[dropped:]
    parities = [start + each for start in range(header.size, length, inner.length) for each in inner.parities]
    framed = Sender(length, length - len(parities), 0, inner.encode, parities, f"^{count} × .*{inner.family}")

    def graded(events: list[Fields]) -> Grade:
        """The code may come as its frame, with a name that counts the words, or as one word."""
        result = events[-1]
        if result["length"] == inner.length:
            return grade(events, inner, words.ravel()[dropped % inner.length :], -dropped % inner.length)[0]
        if (name := result.get("name")) and "×" not in name:
            events = [*events[:-1], result | {"name": f"1 × {name}"}]
        return grade(events, framed, sent, -dropped % length)[0]

    return Pitfall(flipped(sent, inner.error_rate, rng), graded)


def behind_scramblers(seed: int, times: int) -> Pitfall:
    """A narrow payload without a code, in a long stretch or a short one. Any check is false."""
    rng = np.random.default_rng(seed)
    payload = (payloads.counter, counter_of_any_width, payloads.telemetry, payloads.sparse)[seed % 4]
    bits = payloads.payload_bits(payload, times * int(5000 * 30 ** rng.random()), rng)
    is_additive, is_self_synchronising = ((True, True), (True, False), (False, True))[rng.choice(3, p=[0.6, 0.2, 0.2])]
    if is_additive:
        mask = mixes.any_mask(rng, is_odd=rng.random() < 0.3)
        bits ^= np.resize(mask[: 8 * int(rng.integers(100, 1024))], len(bits))
    if is_self_synchronising:
        bits = wrappers.scrambled(bits, wrappers.any_taps(rng) if rng.random() < 0.3 else (12, 17))
    if rng.random() < 0.4:
        bits = wrappers.scrambled(bits, (1,))
    return Pitfall(flipped(bits, 3e-4, rng), lambda events: "wrong" if any(map(_has_checks, events)) else "right")


def counter_of_any_width(count: int, rng: Generator) -> bytes:
    size, first, order = int(rng.integers(1, 5)), int(rng.integers(1 << 32)), ("big", "little")[rng.integers(2)]
    return b"".join(((first + step) % 256**size).to_bytes(size, order) for step in range(count // size + 1))


def one_record_a_word(code: str, seed: int, times: int) -> Pitfall:
    """The message's fields are in step with the word: a header, a header and a count, or a field that comes twice."""
    size = SENDERS[code](np.random.default_rng(seed)).dimension

    def records(count: int, rng: Generator) -> bytes:
        body, total = (payloads.text, payloads.random, payloads.audio)[rng.integers(3)], 8 * count // size + 2
        bits = payloads.payload_bits(body, total * size + 8, rng)[: total * size].reshape(total, size)
        field, digits = int(rng.integers(2, size // 2 + 1)), min(8, size // 4) * (seed % 3 == 1)
        if seed % 3 == 2:
            bits[:, -(field // 2) :] = bits[:, 1 : 1 + field // 2]
        else:
            bits[:, :field] = bits[0, :field]
            bits[:, field : field + digits] = np.arange(total)[:, None] >> np.arange(digits)[::-1] & 1
        return np.packbits(bits).tobytes()

    return under(records, SENDERS[code], seed, times)


def _has_checks(event: Fields) -> bool:
    return event["event"] == "check" or bool(event.get("checks"))


def symbols_in_bursts(seed: int, times: int) -> Pitfall:
    """One Reed-Solomon word to a burst, and gaps that are mostly shorter than it. They are no part of the length."""
    rng = np.random.default_rng(seed)
    n, depth = int(rng.choice([255, rng.integers(80, 255)])), int(rng.choice([1, 1, 2]))
    code = wrappers.CCSDS | {"n": n, "k": n - 32, "depth": depth}
    payload = (payloads.random, payloads.text, payloads.telemetry)[rng.integers(3)]
    frames = wrappers.cut(payload, [depth * (n - 32)] * times * int(rng.integers(6, 30)), rng)
    words = [*map(wrappers.bits_of, wrappers.all_sealed(code, frames))]
    bits = wrappers.in_bursts(wrappers.word_of("1ACFFC1D"), words, rng, int(rng.choice([60, 400, 2000])))

    def graded(events: list[Fields]) -> Grade:
        result = events[-1]
        if not result["checks"]:
            return "missed"
        is_true = result["length"] == len(words[0]) and code.items() <= result.get("reed_solomon", {}).items()
        return "right" if is_true else "wrong"

    return Pitfall(flipped(bits, 1e-4, rng), graded)


def with_fades(code: str, fades: int, seed: int, times: int, loops: int = 1) -> Pitfall:
    """Text under a code without a polynomial. It has one odd character, in a word with an error, and short fades."""
    rng = np.random.default_rng(seed)
    sender, text = SENDERS[code](rng), payloads.payload_bits(payloads.text, times * BITS, rng)
    odd = rng.integers(len(text) // 8)
    text[8 * odd] = 1
    sent = sender.encode(text)
    received, word = flipped(sent, sender.error_rate, rng), 8 * odd // sender.dimension * sender.length
    received[word + rng.integers(sender.length)] ^= 1
    for start, size in zip(rng.integers(len(sent) - 400, size=fades), rng.integers(100, 400, fades), strict=True):
        # Nothing could know of a message that a fade has wiped out.
        if not word - size < start < word + sender.length:
            received[start : start + size] = random_bits(size, rng)
    return Pitfall(np.tile(received, loops), lambda events: grade(events, sender, sent, 0)[0])


PITFALLS: dict[str, Callable[[int, int], Pitfall]] = {
    "90 ADS-B messages": partial(few_messages, "adsb_dump1090_df17", 90),
    "300 FT8 words": partial(few_messages, "ft8_ldpc_strong", 300),
    "Reed-Muller, mostly idle": partial(under, payloads.idle, SENDERS["Reed-Muller (32,6)"]),
    "an idle word around a code beyond reach": partial(under, payloads.idle, around_an_idle_word),
    "bursts behind a near-codeword": behind_a_header,
    "Reed-Solomon words in bursts": symbols_in_bursts,
    "no code, a narrow payload behind scramblers": behind_scramblers,
    **{f"a header of whole words, {code}": partial(in_frames, code) for code in ("Hamming (12,8)", "Golay (24,12)")},
    **{
        f"one record a word, {code}": partial(one_record_a_word, code)
        for code in ("Golay (24,12)", "random (96,48)", "product (105,44)")
    },
    **{
        f"an odd character {name}, {code}": partial(with_fades, code, fades, loops=loops)
        for name, fades, loops in (("and a fade", 1, 1), ("and 20 fades", 20, 1), ("in a loop", 0, 3))
        for code in ("random (96,48)", "LDPC (204,104)")
    },
    **{
        f"{name} under {code}": partial(under, payload, SENDERS[code])
        for name, payload in (("a beacon", payloads.beacon), ("a test pattern", payloads.register))
        for code in ("Hamming (12,8)", "product (105,44)", "RDS (104,64)")
    },
    "sparse records under RDS (104,64)": partial(under, payloads.records, SENDERS["RDS (104,64)"]),
}


def pitfalls(seeds: range) -> None:
    """With no options. Missed is `not_found`, or `partial` with true checks at the true length.

    Each input is then run under time limits, at its size and at ten times that. Those runs count towards wrong too.
    """
    header("input", "runs", "right", "missed", "wrong", "median s", "worst s", "worst s over a limit", "target")
    for name, make in PITFALLS.items():
        graded = [make(seed, 1).run(time_limit=LIMIT_SECONDS) for seed in seeds[:SEEDS]]
        counts, overs = Counter(outcome for outcome, _ in graded), [0.0]
        for seed, (limit, times) in zip(seeds, zip((1, *STOPPING_SECONDS[:2]), (1, 10, 10), strict=True), strict=False):
            outcome, run = make(seed, times).run(time_limit=limit)
            counts["wrong"] += outcome == "wrong"
            overs.append(run.seconds - limit)
        cells = (counts[outcome] for outcome in ("right", "missed", "wrong"))
        target = verdict(not counts["wrong"] and max(overs) <= 3)
        row(name, len(graded), *cells, *timings([run.seconds for _, run in graded]), f"{max(overs):.2f}", target)
