"""Viterbi decoding of feedforward convolutional codes, punctured or not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import shorts
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.algebra.shorts import SHORTS
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.decoding.levels import Levels

Shorts = NDArray[np.int16]

MAX_CONSTRAINT_LENGTH = 9
# A shorter code gets bits of state that no output taps, so that its butterflies fill a vector.
LEAST_STATE_BITS = 6
# Bits are decided so many at a time, and so many steps late. Paths of rate 7/8 take about 150 steps to merge.
BLOCK_STEPS = 4096
DELAY_STEPS = 256
# What a path pays for starting in another state than the known one. Costs wrap around, so it must stay below 2^14.
WRONG_START = 12_000


class ViterbiDecoder:
    """Decodes one stream, with the same result however it is cut. It starts at the first bit of a word."""

    def __init__(self, code: ConvolutionalCode, *, starts_at_zero: bool = False) -> None:
        if code.constraint_length > MAX_CONSTRAINT_LENGTH:
            raise ValueError(f"Viterbi decoding reaches K={MAX_CONSTRAINT_LENGTH}, not K={code.constraint_length}.")
        self._code, self._branches = code, _branches(code)
        # Where every output taps both ends of the register, a butterfly's four branches have one cost and its negative.
        branches = self._branches
        self._is_usual = all(np.array_equal(branches, -np.flip(branches, axis)) for axis in (2, 3))
        states = self._branches.shape[0] * 2 * SHORTS
        self._costs = np.zeros((2, states), np.int16)
        self._costs[0, 1:] = WRONG_START * starts_at_zero
        self._decisions = np.zeros((BLOCK_STEPS + DELAY_STEPS, len(self._branches)), np.int64)
        self._held, self._rest = 0, np.zeros(0, np.int8)

    def push(self, levels: Levels) -> NDArray[np.uint8]:
        """The message bits that are decided by now."""
        levels = np.concatenate([self._rest, levels]) if len(self._rest) else np.ascontiguousarray(levels)
        whole = len(levels) - len(levels) % self._code.length
        self._rest = levels[whole:].copy()
        return self.advance(self.in_steps(levels[:whole]))

    def finish(self, *, ends_at_zero: bool = False) -> NDArray[np.uint8]:
        """The other bits, up to the last step of which a symbol came. They include any tail."""
        code, rest = self._code, self._rest
        steps = code.outputs[len(rest) - 1][0] + 1 if len(rest) else 0
        decided = self.advance(self.in_steps(np.pad(rest, (0, -len(rest) % code.length)))[:steps])
        allowed = 1 << code.constraint_length - 1 if ends_at_zero else 1
        last = np.empty(self._held, np.uint8)
        _trace_back(self._decisions[: self._held], self._costs[0], allowed, last)
        self._held, self._rest = 0, rest[:0]
        return np.concatenate([decided, last])

    def in_steps(self, levels: Levels) -> Levels:
        """One row a step, with zeros for what is punctured."""
        code = self._code
        outputs = len(code.generators)
        if code.length == outputs * code.dimension:
            return levels.reshape(-1, outputs)
        words = np.zeros((len(levels) // code.length, code.dimension * outputs), np.int8)
        words[:, [step * outputs + index for step, index in code.outputs]] = levels.reshape(-1, code.length)
        return words.reshape(-1, outputs)

    def advance(self, steps: Levels) -> NDArray[np.uint8]:
        """As `push`, for whole words `in_steps`."""
        bits = np.empty((max(0, self._held + len(steps) - DELAY_STEPS) // BLOCK_STEPS, BLOCK_STEPS), np.uint8)
        self._held = _decide(steps, self._branches, self._is_usual, self._costs, self._decisions, self._held, bits)
        return bits.ravel()


def _branches(code: ConvolutionalCode) -> Shorts:
    """What a level of 1 costs: by vector of butterflies, output, oldest bit, newest bit and butterfly."""
    size = max(LEAST_STATE_BITS, code.constraint_length - 1) + 1
    ages, generators = np.arange(size), np.array(code.generators) << size - code.constraint_length
    taps = generators[:, None] >> ages[::-1] & 1
    sent = (taps @ (np.arange(1 << size) >> ages[:, None] & 1) + np.array(code.inverted)[:, None]) % 2
    costs = (1 - 2 * sent).reshape(len(taps), 2, -1, SHORTS, 2)
    return np.ascontiguousarray(costs.transpose(2, 0, 1, 4, 3), np.int16)


@kernel()
def _butterflies(low: Any, high: Any, low_even: Any, low_odd: Any, high_even: Any, high_odd: Any) -> Any:
    """From the costs of states whose oldest bit is 0 and 1, and of their branches: the next costs, and decisions."""
    zero = shorts.repeated(np.int16(0))
    even, odd = shorts.add(low, low_even), shorts.add(low, low_odd)
    even_gain = shorts.subtract(shorts.add(high, high_even), even)
    odd_gain = shorts.subtract(shorts.add(high, high_odd), odd)
    even, odd = shorts.add(even, shorts.least(even_gain, zero)), shorts.add(odd, shorts.least(odd_gain, zero))
    decisions = shorts.signs(even_gain) | shorts.signs(odd_gain) << SHORTS
    return shorts.zipped_front(even, odd), shorts.zipped_back(even, odd), decisions


@kernel("(i1[:,::1], i2[:,:,:,:,::1], b1, i2[:,::1], i8[:,::1])", is_lazy=True)
def _extend_paths(steps: Levels, branches: Shorts, is_usual: bool, costs: Shorts, decisions: Integers) -> None:
    """A state's lowest bit is its newest. The first row of `costs` holds those of the states, before and after."""
    vectors, outputs, states = branches.shape[0], branches.shape[1], costs.shape[1]
    zero = shorts.repeated(np.int16(0))

    # Arrays that are passed to a function have their references counted, which takes longer than a step.
    def branch(step: int, vector: int, index: int) -> Any:
        total = zero
        for output in range(outputs):
            signs = shorts.load(branches, SHORTS * (4 * (vector * outputs + output) + index))
            total = shorts.add(total, shorts.multiply(shorts.repeated(np.int16(steps[step, output])), signs))
        return total

    def advanced(low: Any, high: Any, step: int, vector: int) -> Any:
        first = branch(step, vector, 0)
        if is_usual:
            return _butterflies(low, high, first, shorts.subtract(zero, first), shorts.subtract(zero, first), first)
        return _butterflies(low, high, first, branch(step, vector, 1), branch(step, vector, 2), branch(step, vector, 3))

    if vectors == 1:
        # The costs stay in registers.
        low, high = shorts.load(costs, 0), shorts.load(costs, SHORTS)
        for step in range(len(steps)):
            low, high, decisions[step, 0] = advanced(low, high, step, 0)
        shorts.store(costs, 0, low)
        shorts.store(costs, SHORTS, high)
        return
    old, new = 0, states
    for step in range(len(steps)):
        for vector in range(vectors):
            low, high = shorts.load(costs, old + vector * SHORTS), shorts.load(costs, old + (vectors + vector) * SHORTS)
            low, high, decisions[step, vector] = advanced(low, high, step, vector)
            shorts.store(costs, new + 2 * vector * SHORTS, low)
            shorts.store(costs, new + (2 * vector + 1) * SHORTS, high)
        old, new = new, old
    for state in range(states if old else 0):
        costs[0, state] = costs[1, state]


@kernel("(i8[:,::1], i2[::1], i8, u1[::1])", is_lazy=True)
def _trace_back(decisions: Integers, costs: Shorts, stride: int, bits: NDArray[np.uint8]) -> None:
    """From the best of the states that are multiples of `stride`. Leave the path's first bits in `bits`."""
    half, state = decisions.shape[1] * SHORTS, 0
    for each in range(0, len(costs), stride):
        state = each if np.int16(costs[each] - costs[state]) < 0 else state
    if half == SHORTS:
        # With the state rotated to the place of its decision, a step waits for only four instructions.
        place = np.uint64(state >> 1 | state % 2 * SHORTS)
        for step in range(len(decisions) - 1, -1, -1):
            if step < len(bits):
                bits[np.uint64(step)] = place >> np.uint64(5)
            oldest = np.uint64(decisions[np.uint64(step), 0]) >> place & np.uint64(1)
            place = (
                place >> np.uint64(1) & np.uint64(15) | (place & np.uint64(1)) << np.uint64(5)
            ) | oldest << np.uint64(4)
        return
    for step in range(len(decisions) - 1, -1, -1):
        newest, state = state & 1, state >> 1
        if step < len(bits):
            bits[step] = newest
        state |= half if decisions[np.uint64(step), state >> 5] >> (state & SHORTS - 1 | newest * SHORTS) & 1 else 0


@kernel("(i1[:,::1], i2[:,:,:,:,::1], b1, i2[:,::1], i8[:,::1], i8, u1[:,::1])", is_lazy=True)
def _decide(
    steps: Levels,
    branches: Shorts,
    is_usual: bool,
    costs: Shorts,
    decisions: Integers,
    held: int,
    bits: NDArray[np.uint8],
) -> int:
    """Fill each row of `bits` with a block. Return how many steps are `held` in `decisions` after that."""
    for block in range(len(bits) + 1):
        count = min(len(steps), len(decisions) - held)
        _extend_paths(steps[:count], branches, is_usual, costs, decisions[held:])
        steps, held = steps[count:], held + count
        if block < len(bits):
            _trace_back(decisions, costs[0], 1, bits[block])
            held = DELAY_STEPS
            for step in range(held):
                for vector in range(decisions.shape[1]):
                    decisions[step, vector] = decisions[BLOCK_STEPS + step, vector]
    return held
