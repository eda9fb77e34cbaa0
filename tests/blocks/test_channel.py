import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindfec.blocks.channel import BinarySymmetricChannel, GaussianChannel, Slips
from blindfec.coding.codes.channels import deviation_for_error_rate, error_rate_for_ebn0
from blindfec.stream.messages import Bits

BITS = np.random.default_rng(0).integers(0, 2, 100_000, dtype=np.uint8)
CHANNELS = [
    lambda rng: BinarySymmetricChannel(0.1, rng),
    lambda rng: GaussianChannel(0.7, rng),
    lambda rng: Slips({0: 2, 10: -30, 20: 3, 50: 1, 51: 9, 195: -20}, rng),
]


def through(channel, bits, cuts=()):
    received, at = [], 0
    for start, piece in zip([0, *cuts], np.split(bits, cuts), strict=True):
        for chunk in channel.process(Bits.of(piece, start)):
            assert chunk.start == at
            at += chunk.count
            received.append(chunk.symbols)
    return np.concatenate(received)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(CHANNELS), st.lists(st.integers(0, 200)).map(sorted))
def test_chunking_changes_nothing(make, cuts):
    whole = through(make(np.random.default_rng(1)), BITS[:200])
    assert np.array_equal(through(make(np.random.default_rng(1)), BITS[:200], cuts), whole)


def test_both_channels_err_at_the_rate_asked():
    rng = np.random.default_rng(2)
    hard = through(BinarySymmetricChannel(0.05, rng), BITS)
    soft = through(GaussianChannel(deviation_for_error_rate(0.05), rng), BITS)
    assert np.mean(hard != BITS) == pytest.approx(0.05, abs=0.003)
    assert np.mean((soft > 0) != BITS) == pytest.approx(0.05, abs=0.003)


def test_uncoded_bpsk_needs_9_6_decibels_for_one_error_in_100000():
    assert error_rate_for_ebn0(9.588, 1) == pytest.approx(1e-5, rel=0.01)
    assert error_rate_for_ebn0(12.598, 0.5) == pytest.approx(1e-5, rel=0.01)


def test_slips_lose_and_insert_just_the_bits_asked():
    received = through(Slips({100: -2, 300: 3}, np.random.default_rng(0)), BITS[:500])
    assert np.array_equal(np.delete(received, [298, 299, 300]), np.delete(BITS[:500], [100, 101]))


@pytest.mark.parametrize("value", [-0.1, float("nan"), float("inf")])
@pytest.mark.parametrize("channel", [BinarySymmetricChannel, GaussianChannel])
def test_impossible_noise_is_refused(channel, value):
    with pytest.raises(ValueError, match="must be"):
        channel(value, np.random.default_rng(0))
