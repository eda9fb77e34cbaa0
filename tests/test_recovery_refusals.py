"""No code, no finding."""

import numpy as np
import pytest

from support.chain import events
from support.encoders import messages
from support.streams import noise, noisy

BITS = 20000
# Each kind of input, and words of which its reason must hold one.
UNCODED = {
    "zeros": (lambda rng: np.zeros(BITS), "constant"),
    "noisy ones": (lambda rng: rng.random(BITS) < 0.99, "constant|biased"),
    "biased": (lambda rng: rng.random(BITS) < 0.2, "biased"),
    "slightly biased": (lambda rng: rng.random(BITS) < 0.42, "biased"),
    "runs": (lambda rng: np.cumsum(rng.random(BITS) < 0.05) % 2, "runs"),
    "alternating": (lambda rng: noisy(np.arange(BITS) % 2, 0.01, rng), "repeat"),
    "short period": (lambda rng: np.resize(noise(37, rng), BITS), "repeat"),
    "noisy period": (lambda rng: noisy(np.resize(noise(37, rng), BITS), 0.02, rng), "repeat"),
    "few messages": (lambda rng: noise(640, rng).reshape(10, 64)[rng.integers(0, 10, 500)], "repeat|no code"),
    "text": (lambda rng: messages("ascii", BITS // 8, 8, rng), "no code"),
    "noisy text": (lambda rng: noisy(messages("ascii", BITS // 8, 8, rng), 0.01, rng), "no code"),
    "seven-bit text": (lambda rng: messages("ascii", BITS // 8, 8, rng)[:, 1:], "no code"),
    "idle": (lambda rng: messages("idle", BITS // 50, 50, rng), "no code"),
    "sync word": (lambda rng: np.where(np.arange(100) < 16, noise(100, rng), noise((200, 100), rng)), "sync"),
}


def reason_for(symbols, **options):
    (result,) = events(symbols, **options)
    assert (result["status"], result["checks"], result["length"]) == ("not_found", [], None)
    assert result["at"] == len(symbols)
    return result["reason"]


@pytest.mark.parametrize("kind", UNCODED)
def test_uncoded_input_is_refused_with_its_reason(kind):
    make, words = UNCODED[kind]
    reason = reason_for(make(np.random.default_rng(4)).astype(np.uint8).reshape(-1), effort=0.1)
    assert any(word in reason for word in words.split("|")), reason


@pytest.mark.parametrize("options", [{}, {"length": 16}, {"length": 32, "offset": 0}], ids=str)
def test_random_bits_give_no_check(options):
    rng = np.random.default_rng(5)
    for seed in range(15):
        assert "chance" in reason_for(noise(int(rng.integers(1500, 5000)), rng), effort=0.03, seed=seed, **options)


def test_random_soft_symbols_give_no_check():
    reason = reason_for(np.random.default_rng(6).standard_normal(10000), effort=0.05)
    assert "chance" in reason
    assert "soft" not in reason


@pytest.mark.parametrize("options", [{}, {"length": 2}, {"length": 7, "offset": 0}, {"offset": 500}], ids=str)
@pytest.mark.parametrize("count", [0, 1, 2, 63, 64, 65, 81, 82, 83, 128, 200])
def test_a_few_bits_end_in_a_reason(count, options):
    reason = reason_for(noise(count, np.random.default_rng(count)), effort=0.01, **options)
    assert ("too few" in reason) == (count < 41 * options.get("length", 2))
