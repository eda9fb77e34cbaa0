import numpy as np
import pytest

from blindfec.coding.framing import tracking
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import UNITS_PER_BIT, Locked, Run, Tracker, Unlocked
from support import plain
from support.streams import block_words, noise, noisy, random_generator

SCORES = UNITS_PER_BIT * np.array([3, 1, -2, -4, -6])


def plain_race(failures, start, sums, beginnings):
    length = sums.shape[1]
    for step, counts in enumerate(failures.T):
        phase = (start + step) % length
        beginnings[sums[:, phase] == 0, phase] = start + step
        sums[:, phase] = np.maximum(0, sums[:, phase] + SCORES[counts])
        if phase == length - 1:
            second, best = np.sort(sums, axis=None)[-2:]
            lead = tracking.LEAD_BITS * UNITS_PER_BIT + SCORES[0] + best // tracking.LEAD_SHARE
            if best >= max(tracking.LOCK_BITS * UNITS_PER_BIT, second + lead):
                return step + 1, sums.argmax()
            if second > tracking.CEILING_BITS * UNITS_PER_BIT:
                sums[:] = np.maximum(0, sums - second // 2)
    return failures.shape[1], -1


@pytest.mark.parametrize("polarities", [1, 2])
@pytest.mark.parametrize(("idle", "has_code"), [(0, False), (0, True), (1500, True)])
def test_the_race_equals_the_plain_one(polarities, idle, has_code):
    failures = np.random.default_rng(0).binomial(4, 0.5, (polarities, 3000)).astype(np.uint8)
    failures[:, :idle] = 0
    if has_code:
        failures[-1, 3::7] = 0
    state, expected = np.zeros((2, 2, polarities, 7), np.int64)
    outcome = tracking._race(failures, SCORES, 12, *state)
    assert outcome == plain_race(failures, 12, *expected)
    assert np.array_equal(state, expected)
    assert outcome[1] == (7 * (polarities - 1) + (12 + 3) % 7 if has_code else -1)


def test_a_code_is_followed_through_a_slip_with_a_flip_and_lost_in_noise():
    rng = np.random.default_rng(1)
    generator = random_generator(30, 15, rng)
    clean = block_words(generator, 600, rng).reshape(-1)
    bits = np.concatenate([noise(1007, rng), clean[:9000], noise(2, rng), 1 - clean[9000:], noise(30000, rng)])
    tape, checks = Tape.of(noisy(bits, 0.003, rng)), plain.even_checks(plain.null_space(generator))
    tracker = Tracker(tape, 30, 30, checks, 1007 + 30 * np.arange(200), np.zeros(200, bool))
    steps = [step for _ in range(6) for step in tracker.follow(tape.stop)]
    changes = [step for step in steps if not isinstance(step, Run)]
    assert [type(step) for step in changes] == [Locked, Unlocked] * 2
    assert [(lock.start % 30, lock.is_inverted) for lock in changes[::2]] == [(17, False), (19, True)]
    starts = np.concatenate([step.starts for step in steps if isinstance(step, Run)]).tolist()
    assert starts == sorted(set(starts))
    assert len({*starts} ^ {*range(1007, 10007, 30), *range(10009, 19009, 30)}) <= 4
