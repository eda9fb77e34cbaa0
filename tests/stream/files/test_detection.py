import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindfec.stream.errors import InputError
from support.files import noisy, random_bits, read, read_bytes
from support.shared import shared_path

BITS = random_bits(20_000)
SOFT = noisy(BITS)
SIGNALS = [
    "adsb_dump1090_df17",
    "by70_conv",
    "dstar_golay24",
    "ft8_ldpc_strong",
    "gps_lnav",
    "gr_conv_ccsds_r12",
    "gr_conv_ccsds_r34",
    "gr_ldpc_100_42_scrambled",
    "gr_ldpc_300_152",
    "lilacsat1_conv",
    "sbas_crc24q",
    "voyager1_conv",
]


def quantised(soft, scale):
    return np.rint(soft * scale).clip(-127, 127).astype(np.int8)


def forms_of(bits):
    """Each array as saved, with the symbols that it stands for."""
    signs = 2.0 * bits - 1
    yield np.packbits(bits), np.unpackbits(np.packbits(bits))
    yield bits * np.uint8(255), bits
    for dtype in "u1", "<i2", "<i4", "<i8", "<f4", "<f8":
        yield bits.astype(dtype), bits
    for dtype in "i1", "<f4":
        yield signs.astype(dtype), signs
    for dtype in "<f4", ">f4", "<f8":
        yield noisy(bits).astype(dtype), noisy(bits)
    for scale, sigma in (3, 0.3), (32, 0.02), (50, 0.7), (100, 0.1), (127, 0.3):
        array = quantised(noisy(bits, sigma), scale)
        yield array, array.astype(float)


@pytest.mark.parametrize("name", SIGNALS)
def test_real_bits_in_every_binary_form(name):
    path = shared_path(f"signals/{name}.u8")
    bits = np.fromfile(path, np.uint8)
    read(path).assert_holds(bits)
    read_bytes(gzip.compress(bits, 1)).assert_holds(bits)
    for array, expected in forms_of(bits[3:80_000]):
        read_bytes(array.tobytes()).assert_holds(expected)


@pytest.mark.parametrize("name", ["ft8_ldpc_strong", "voyager1_conv"])
def test_real_soft_symbols(name):
    path = shared_path(f"signals/{name}.f32")
    soft = np.fromfile(path, "<f4")
    read(path).assert_holds(soft)
    for scale in 8, 32, 100:
        array = quantised(soft / soft.std(), scale)
        read_bytes(array).assert_holds(array.astype(float))


@pytest.mark.parametrize("lead", [[0] * 3000, [1] * 3000, [1, 0] * 1500], ids=["zeros", "ones", "preamble"])
def test_an_idle_start_does_not_mislead(lead):
    for array, expected in forms_of(np.concatenate([np.uint8(lead), BITS])):
        read_bytes(array.tobytes()).assert_holds(expected)


@pytest.mark.parametrize(("length", "dimension"), [(4, 1), (7, 4), (8, 4), (8, 7), (16, 8), (24, 12)])
@pytest.mark.parametrize("ones", [0.5, 0.2])
def test_packed_short_codes_are_never_taken_for_soft_symbols(length, dimension, ones):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        generator = np.hstack([np.eye(dimension, dtype=int), random_bits((dimension, length - dimension), seed)])
        bits = (rng.random((4000, dimension)) < ones) @ generator % 2
        try:
            read_bytes(np.packbits(bits)).assert_holds(bits)
        except InputError as error:
            if "--format packed" not in str(error):
                raise


def test_the_choice_is_announced_and_an_option_overrides_it():
    data = np.packbits(BITS, bitorder="little")
    [notice] = read_bytes(data).notices
    assert "packed bits, high bit first" in notice
    assert "--format packed-lsb" in notice
    chosen = read_bytes(data, "packed-lsb")
    chosen.assert_holds(BITS)
    assert chosen.notices == []


def test_the_flags_of_an_access_code_correlator_are_dropped():
    flagged = BITS.copy()
    flagged[::500] |= 2
    read_bytes(flagged).assert_holds(BITS)


def test_values_that_are_not_finite_become_erasures_or_signs():
    soft = SOFT.astype("<f4")
    soft[1000:1003] = np.nan, np.inf, -np.inf
    reading = read_bytes(soft)
    assert reading.symbols[1000:1003].tolist() == [0, 1, -1]
    assert "not finite" in reading.notices[-1]


def test_a_broken_last_symbol_is_left_out():
    reading = read_bytes(SOFT.astype("<f4").tobytes()[:-1])
    reading.assert_holds(SOFT[:-1])
    assert "breaks off" in reading.notices[-1]


@pytest.mark.parametrize(
    ("array", "format", "complaint"),
    [
        (np.packbits(BITS), "u8", "not one bit per byte.*--format packed"),
        (2 * BITS.astype(np.int8) - 1, "u8", "--format i8"),
        (np.packbits(BITS[:160]), "auto", "--format packed, --format packed-lsb, --format i8 or"),
        (2 * BITS[::2] + BITS[1::2], "auto", "two bits"),
        ((SOFT + 5).astype("<f4"), "auto", "midpoint"),
    ],
)
def test_doubtful_bytes_are_refused_with_the_remedy(array, format, complaint):
    with pytest.raises(InputError, match=complaint):
        read_bytes(array, format)


@pytest.mark.parametrize(("dtype", "scale"), [("<f4", 1), ("<i2", 3000), ("i1", 40)])
@pytest.mark.parametrize("modulation", ["tone", "fsk", "qpsk"])
def test_iq_samples_need_demodulating(modulation, dtype, scale):
    signs = np.repeat(2.0 * BITS[:5000] - 1, 8)
    samples = {
        "tone": np.exp(0.3j * np.arange(len(signs))),
        "fsk": np.exp(0.2j * np.cumsum(signs)),
        "qpsk": signs + 1j * signs[::-1],
    }[modulation].view(float)
    samples += np.random.default_rng(0).normal(0, 0.15, len(samples))
    with pytest.raises(InputError, match="demodulating first"):
        read_bytes((samples * scale).astype(dtype))


def test_unsigned_iq_noise_needs_demodulating():
    with pytest.raises(InputError, match="demodulating first"):
        read_bytes(np.random.default_rng(0).normal(128, 15, 50_000).astype(np.uint8))


def unsigned(soft, scale):
    return np.rint(128 + soft * scale).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(("scale", "sigma"), [(16, 0.5), (32, 0.45), (50, 0.7), (64, 0.5), (100, 0.3), (127, 0.4)])
def test_unsigned_soft_symbols_are_recognised(scale, sigma):
    array = unsigned(noisy(BITS, sigma), scale)
    read_bytes(array).assert_holds(array - 127.5)


def test_unsigned_soft_symbols_too_clean_to_tell_are_pointed_to_their_format():
    array = unsigned(noisy(BITS, 0.1), 64)
    assert "--format u8-soft" in read_bytes(array).notices[0]
    read_bytes(array, "u8-soft").assert_holds(array - 127.5)


@pytest.mark.parametrize("scale", [16, 50, 64])
def test_unsigned_soft_symbols_too_noisy_to_tell_are_not_packed_bits(scale):
    with pytest.raises(InputError, match="--format u8-soft"):
        read_bytes(unsigned(noisy(BITS, 1.0), scale))


@pytest.mark.parametrize(("scale", "sigma"), [(100, 0.1), (110, 0.05), (110, 0.1), (120, 0.05)])
def test_strong_signed_symbols_are_not_unsigned(scale, sigma):
    array = quantised(noisy(random_bits(70_000), sigma), scale)
    read_bytes(array).assert_holds(array.astype(float))


def test_packed_bits_that_idle_at_both_levels_are_not_unsigned_symbols():
    data = np.packbits(random_bits(400_000))
    data[::7], data[1::7] = 0, 255
    read_bytes(data).assert_holds(np.unpackbits(data))


FORMS = list(forms_of(BITS[:5000]))


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(range(len(FORMS))), st.booleans(), st.lists(st.integers(13, 5000), min_size=1, max_size=4))
def test_any_pieces_give_the_same_symbols(form, compressed, sizes):
    array, expected = FORMS[form]
    data = gzip.compress(array.tobytes(), 1) if compressed else array.tobytes()
    read_bytes(data, sizes=sizes).assert_holds(expected)
