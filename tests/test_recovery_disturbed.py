"""What receivers do to a stream, and that the way it arrives changes nothing."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import komm
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from blindfec.coding.framing.synchronizer import LOCKS_AFTER_STOP
from blindfec.coding.workers import Workers
from support import plain
from support.chain import chunked, events, events_of, named, with_gaps
from support.streams import (
    assert_whole_code,
    block_words,
    convolved,
    noise,
    noisy,
    random_generator,
    softened,
    wrong_checks,
)

GOLAY = komm.GolayCode(extended=True).generator_matrix
KINDS = ["hard", "soft", "convolutional"]


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.fixture
def clean(rng):
    return block_words(random_generator(40, 20, rng), 1500, rng).reshape(-1)


def offsets(found):
    return [lock["offset"] for lock in named(found, "lock")]


def test_slips_and_a_fade_give_a_lock_after_each_and_one_result(rng):
    clean = block_words(random_generator(96, 48, rng), 2000, rng).reshape(-1)
    parts = [clean[:70000], clean[70001:110000], noise(3, rng), clean[110000:150000], noise(20000, rng)]
    found = events(noisy(np.concatenate([*parts, clean[150000:]]), 0.005, rng), effort=0.2)
    assert_whole_code(found, clean, 96, 48)
    assert len(named(found, "result")) == 1
    assert offsets(found) == [0, 95, 2, 20002 % 96]
    assert [event["event"] for event in found if "lock" in event["event"]] == [
        "lock",
        *["unlock", "lock"] * 3,
    ]
    assert [event["at"] for event in found] == sorted(event["at"] for event in found)


def test_a_polarity_flip_is_followed(clean, rng):
    found = events(noisy(clean ^ (np.arange(len(clean)) >= 40010), 0.005, rng))
    assert_whole_code(found, clean, 40, 20)
    assert [(lock["offset"], lock["inverted"]) for lock in named(found, "lock")] == [(0, False), (0, True)]
    assert found[-1]["bits"] >= 0.98 * len(clean)


@pytest.mark.parametrize("is_known", [True, False])
def test_a_gap_is_reported_and_loses_nothing_learnt(is_known, clean, rng):
    found = events_of(with_gaps(noisy(clean, 0.005, rng), [(40000, 1013, is_known)]))
    assert_whole_code(found, clean, 40, 20)
    assert named(found, "gap") == [{"event": "gap", "at": 40000, "bits": 1013 if is_known else None}]
    assert offsets(found) == [0, 0 if is_known else -1013 % 40]
    assert len(named(found, "result")) == 1


@pytest.mark.parametrize("at", [0, 1, 500, 5000])
def test_a_gap_before_the_lock(at, clean, rng):
    found = events_of(with_gaps(noisy(clean[:30000], 0.005, rng), [(at, 1013, True)]))
    assert_whole_code(found, clean, 40, 20)
    assert set(offsets(found)) == {0}


def test_a_second_code_gives_a_second_result(clean, rng):
    second = block_words(random_generator(50, 30, rng), 1000, rng)
    found = events(noisy(np.concatenate([clean[:39990], second.reshape(-1)]), 0.005, rng))
    first, _ = named(found, "result")
    assert_whole_code(found[: found.index(first) + 1], clean, 40, 20)
    assert_whole_code(found[found.index(first) + 1 :], second, 50, 20, lead=39990)


@pytest.mark.parametrize("kind", ["noise", "preamble", "zeros"])
def test_what_comes_before_the_signal_does_no_harm(kind, clean, rng):
    lead = {"noise": noise(20011, rng), "preamble": np.arange(20011) % 2, "zeros": np.zeros(20011, int)}[kind]
    found = events(noisy(np.concatenate([lead.astype(np.uint8), clean]), 0.005, rng), effort=0.2)
    assert_whole_code(found, clean, 40, 20, lead=20011)
    assert (len(named(found, "result")), found[-1]["offset"]) == (1, 20011 % 40)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("is_given", [False, True])
def test_a_preamble_close_to_a_codeword_costs_no_check(is_given, seed):
    rng = np.random.default_rng(seed)
    clean = block_words(GOLAY, 1000, rng) ^ noise(24, rng)
    bits = noisy(np.concatenate([np.arange(20011, dtype=np.uint8) % 2, clean.reshape(-1)]), 0.005, rng)
    found = events(bits, effort=0.2, **({"length": 24, "offset": 20011 % 24} if is_given else {}))
    assert_whole_code(found, clean, 24, 12, lead=20011)
    assert offsets(found) == [20011 % 24]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("between", ["silence", "noise, preamble and sync word"])
def test_what_surrounds_every_burst_costs_no_check(between, seed):
    rng = np.random.default_rng(seed)
    clean = block_words(GOLAY, 1500, rng) ^ noise(24, rng)
    header = np.concatenate([np.arange(128, dtype=np.uint8) % 2, noise(32, rng)])
    parts = []
    for burst in clean.reshape(15, -1):
        gap = noise(int(rng.integers(3000, 6000)), rng)
        parts += [0 * gap if between == "silence" else np.concatenate([gap, header]), burst]
    found = events(noisy(np.concatenate(parts), 0.005, rng), effort=0.2)
    assert_whole_code(found, clean, 24, 12, lead=len(parts[0]))


def test_bursts_in_nine_tenths_noise_are_pooled(rng):
    bursts = block_words(GOLAY, 600, rng).reshape(10, -1)
    parts = [part for burst in bursts for part in (noise(int(rng.integers(9000, 17000)), rng), burst)]
    found = events(noisy(np.concatenate(parts), 0.01, rng), effort=0.2)
    (result,) = named(found, "result")
    assert (result["status"], result["length"]) == ("complete", 24)
    assert plain.same_space(plain.rows_of(result["checks"], 24), plain.null_space(GOLAY))
    assert offsets(found) == (np.cumsum([len(part) for part in parts])[::2] % 24).tolist()
    assert result["bits"] == pytest.approx(bursts.size, rel=0.1)


@pytest.mark.parametrize("stop_at", [0, 4000, 9000, 40000])
def test_a_stop_still_ends_in_a_true_result(stop_at, clean, rng):
    workers = Workers()

    def messages():
        for message in chunked(noisy(clean, 0.005, rng), range(0, len(clean), 1000)):
            if getattr(message, "start", -1) == stop_at:
                workers.stop.set()
            yield message

    result = events_of(messages(), workers=workers)[-1]
    assert not wrong_checks(result["checks"], clean, 40, result["offset"])
    if stop_at < 8192:
        assert (result["status"], "stopped" in result["reason"]) == ("not_found", True)
    elif stop_at == 40000:
        assert (result["status"], len(result["checks"])) == ("complete", 20)


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_stop_bounds_the_bursts_that_are_still_followed(is_stopped, rng):
    workers, count = Workers(), 2 * LOCKS_AFTER_STOP
    lead = block_words(GOLAY, 1000, rng).ravel()
    bursts = [part for _ in range(count) for part in (noise(501, rng), block_words(GOLAY, 30, rng).ravel())]

    def messages():
        for message in chunked(np.concatenate([lead, *bursts]), [len(lead)]):
            if is_stopped and getattr(message, "start", 0):
                workers.stop.set()
            yield message

    found = events_of(messages(), workers=workers, effort=0.2)
    assert len(named(found, "lock")) == (LOCKS_AFTER_STOP if is_stopped else count + 1)
    assert plain.same_space(plain.rows_of(found[-1]["checks"], 24), plain.null_space(GOLAY))


@cache
def troubled(kind):
    """A stream with a lost bit, inserted bits and a gap, and its events when it comes in one piece."""
    rng = np.random.default_rng(3)
    if kind == "convolutional":
        clean = convolved(["171", "133"], 24000, rng)
    else:
        clean = block_words(random_generator(32, 16, rng), 1500, rng).reshape(-1)
    bits = np.concatenate([clean[5:20000], clean[20001:30000], noise(703, rng), clean[30000:]])
    symbols = softened(bits, 0.45, rng) if kind == "soft" else noisy(bits, 0.01, rng)
    gaps = [(40000, 101, True)]
    found = events_of(with_gaps(symbols, gaps), effort=0.2)
    assert (found[-1]["status"], len(named(found, "lock"))) == ("complete", 4)
    return symbols, gaps, found


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(edges=st.lists(st.integers(1, 48000), min_size=8, max_size=40), size=st.integers(97, 9000))
def test_any_chunking_gives_the_same_events(kind, edges, size):
    symbols, gaps, expected = troubled(kind)
    edges = [*edges, *range(0, len(symbols), size), *range(8190, 8195)]
    assert events_of(with_gaps(symbols, gaps, edges), effort=0.2) == expected


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_any_number_of_threads_gives_the_same_events(kind, threads):
    symbols, gaps, expected = troubled(kind)
    with ThreadPoolExecutor(threads) as pool:
        assert events_of(with_gaps(symbols, gaps), workers=Workers(pool, threads), effort=0.2) == expected


def test_threads_do_not_change_a_search_of_many_tasks(rng):
    bits = noisy(block_words(random_generator(96, 48, rng), 600, rng), 0.015, rng)
    expected = events(bits, length=96, offset=0, effort=0.1)
    assert expected[-1]["checks"]
    with ThreadPoolExecutor(3) as pool:
        assert events(bits, length=96, offset=0, effort=0.1, workers=Workers(pool, 3)) == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_header_that_is_nearly_a_codeword_costs_no_check(seed):
    rng = np.random.default_rng(seed)
    clean = block_words(GOLAY, 1200, rng)
    header = clean[0] ^ (rng.permutation(24) < 2 + seed % 3)
    parts = [
        part for burst in clean.reshape(30, -1) for part in (noise(24 * int(rng.integers(9, 40)), rng), header, burst)
    ]
    result = events(noisy(np.concatenate(parts).astype(np.uint8), 0.003, rng), effort=0.2)[-1]
    assert plain.same_space(plain.rows_of(result["checks"], 24), plain.null_space(GOLAY))
