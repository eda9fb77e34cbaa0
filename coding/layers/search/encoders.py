"""The encoder of rate 1/2 whose steps begin with each frame."""

from itertools import permutations, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg import hadamard

from blindfec.coding.check import Check
from blindfec.coding.codes.convolutional import ConvolutionalCode
from blindfec.coding.codes.standards import CONVOLUTIONAL
from blindfec.coding.decoding.viterbi import MAX_CONSTRAINT_LENGTH
from blindfec.coding.layers.layer import Fields
from blindfec.coding.layers.search.views import STANDING_OUT
from blindfec.coding.layers.stack import convolutional_layer
from blindfec.coding.structure.encoders import encoder_of

# An encoder is taken if at most this share of its checks fail.
FAILING_SHARE = 0.35
CHECK_BITS = 2 * MAX_CONSTRAINT_LENGTH


def standard_encoder(frames: NDArray[np.uint8]) -> Fields | None:
    orders = (order for pair in CONVOLUTIONAL if len(pair) == 2 for order in permutations(pair))
    (share, code), (rival, _), *_ = sorted((_fitted(frames, each) for each in orders), key=lambda each: each[0])
    # A payload that is mostly zeros passes the checks of any encoder.
    return convolutional_layer(code) if share < min(FAILING_SHARE, rival - 0.1) else None


def any_encoder(frames: NDArray[np.uint8]) -> Fields | None:
    """A multiple of its check is the sum that leans most, and one Walsh-Hadamard transform has them all."""
    values = sliding_window_view(frames, CHECK_BITS, axis=1)[:, ::2] @ (1 << np.arange(CHECK_BITS))
    # Idle fill and headers would outweigh all else.
    seen = np.sqrt(np.bincount(values.ravel(), minlength=1 << CHECK_BITS))
    half = hadamard(1 << CHECK_BITS // 2, np.float64)
    leans = np.abs(half @ seen.reshape(len(half), -1) @ half).ravel()
    check = 1 + int(leans[1:].argmax())
    if leans[check] < max((1 - 2 * FAILING_SHARE) * seen.sum(), STANDING_OUT * np.sqrt(values.size)):
        return None
    places = np.flatnonzero(check >> np.arange(CHECK_BITS) & 1)
    found = encoder_of(2, [Check(tuple((places - places[0] // 2 * 2).tolist()), 0)])
    if not found or found.code.constraint_length <= 2:
        return None
    # A multiple of even weight has the value 0 however the outputs are inverted, so the frames must tell that.
    share, code = _fitted(frames, found.code.generators)
    return convolutional_layer(code) if share < FAILING_SHARE else None


def _fitted(frames: NDArray[np.uint8], generators: tuple[int, ...]) -> tuple[float, ConvolutionalCode]:
    """The share of its checks that fail, and the code. Each output, run through the other's generator, is the same."""
    size, steps = max(generators).bit_length(), frames.shape[1] // 2
    terms = [
        frames[:, output::2][:, age : steps - size + 1 + age]
        for output, generator in enumerate(generators[::-1])
        for age in range(size)
        if generator >> age & 1
    ]
    ones, shares = float(np.bitwise_xor.reduce(terms).mean()), {}
    for inverted in product((False, True), repeat=2):
        value = sum(each * other.bit_count() for each, other in zip(inverted, generators[::-1], strict=True)) % 2
        shares[inverted] = abs(value - ones)
    best = min(shares, key=shares.__getitem__)
    return shares[best], ConvolutionalCode(generators, best, ("1", "1"))
