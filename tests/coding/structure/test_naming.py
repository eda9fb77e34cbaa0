import komm
import numpy as np
import pytest

from blindfec.coding.check import Check
from blindfec.coding.codes.specs import BlockCode, parse_code
from blindfec.coding.structure.circulant import shifted
from blindfec.coding.structure.naming import describe
from blindfec.stream.files.alist import read_alist
from support.encoders import checks_of, messages, signal
from support.radio import Radio
from support.shared import shared_path


def describe_matrix(matrix):
    return describe(np.shape(matrix)[1], checks_of(matrix))


def describe_spec(spec, seed=0):
    code = parse_code(spec, np.random.default_rng(seed))
    return describe(code.length, code.checks)


def extended(matrix):
    return np.vstack([np.pad(matrix, ((0, 0), (0, 1))), np.ones(matrix.shape[1] + 1, int)])


def delayed(checks, length, bits):
    """The checks as seen when words are cut `bits` earlier."""
    shifts = [(check.positions[0] + bits) % length - check.positions[0] for check in checks]
    return [
        Check(tuple(position + shift for position in check.positions), check.value)
        for check, shift in zip(checks, shifts, strict=True)
    ]


@pytest.mark.parametrize(
    ("matrix", "name"),
    [
        (komm.HammingCode(3).check_matrix, "Hamming (7,4)"),
        (komm.HammingCode(6).check_matrix, "Hamming (63,57)"),
        (komm.HammingCode(4).check_matrix[:, 3:], "shortened Hamming (12,8)"),
        (komm.HammingCode(3, extended=True).check_matrix, "extended Hamming (8,4)"),
        (komm.HammingCode(7, extended=True).check_matrix[:, 56:], "shortened extended Hamming (72,64)"),
        (komm.GolayCode().check_matrix, "Golay (23,12)"),
        (komm.GolayCode(extended=True).check_matrix, "extended Golay (24,12)"),
        (komm.GolayCode(extended=True).check_matrix[:, 4:], "shortened extended Golay (20,8)"),
        (komm.ReedMullerCode(1, 5).check_matrix, "Reed-Muller (32,6)"),
        (komm.RepetitionCode(5).check_matrix, "repetition (5,1)"),
        (komm.SingleParityCheckCode(9).check_matrix, "single parity (9,8)"),
        (np.kron(np.eye(3, dtype=int), komm.HammingCode(3).check_matrix), "3 × Hamming (7,4)"),
    ],
)
def test_families_in_any_column_order(matrix, name):
    assert describe_matrix(matrix)["name"] == name
    assert describe_matrix(np.random.default_rng(0).permutation(matrix, axis=1))["name"] == name


@pytest.mark.parametrize(("mu", "delta"), [(4, 5), (4, 7), (5, 5), (6, 11), (8, 9)])
def test_bch_codes_with_their_forms(mu, delta):
    code = komm.BCHCode(mu, delta)
    n, k, matrix = code.length, code.dimension, code.check_matrix[:, ::-1]
    polynomial = hex(int(code.generator_polynomial))
    for form, name in [
        (matrix, f"BCH ({n},{k})"),
        (matrix[:, 2:], f"shortened BCH ({n - 2},{k - 2})"),
        (extended(matrix), f"extended BCH ({n + 1},{k})"),
        (extended(matrix[:, 2:]), f"shortened extended BCH ({n - 1},{k - 2})"),
    ]:
        assert describe_matrix(form) == {"name": name, "generator_polynomial": polynomial}
    assert describe_matrix(matrix[:, ::-1])["name"] == f"BCH ({n},{k})"


def test_constant_payload_bits_do_not_hide_a_bch_code():
    matrix = komm.BCHCode(5, 7).check_matrix[:, ::-1]
    assert describe_matrix(np.vstack([matrix, np.eye(31, dtype=int)[[0, 8]]]))["name"] == "BCH (31,16)"


def test_sync_words_and_uncoded_bits_are_left_out():
    sync = [Check((position,), position % 2) for position in range(16)]
    golay = checks_of(np.pad(komm.GolayCode().check_matrix, ((0, 0), (16, 0))))
    assert describe(80, sync + golay)["name"] == "Golay (23,12)"
    assert describe(80, sync) == {}
    assert describe(80, [*sync, Check((20, 21), 0)]) == {}


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("cyclic:200,0x11021", "CRC-16, polynomial 0x1021"),
        ("cyclic:2048,0x104c11db7", "CRC-32, polynomial 0x4c11db7"),
        ("cyclic:63,0xc5", "expurgated BCH (63,56)"),
        ("cyclic:17,0x139", "cyclic (17,9)"),
        ("cyclic:26,0x5b9", "shortened cyclic (26,16)"),
        # The roots of this one are α and α^7, which no choice of α makes consecutive.
        ("cyclic:15,0x1bb", "cyclic (15,7)"),
    ],
)
def test_polynomials(spec, name):
    assert describe_spec(spec) == {"name": name, "generator_polynomial": spec.split(",")[1]}


def test_a_product_code():
    generator = np.kron(komm.SingleParityCheckCode(5).generator_matrix, komm.HammingCode(3).generator_matrix)
    dual = BlockCode.from_check_matrix(generator).generator_matrix
    assert describe_matrix(dual) == {"name": "product (35,16) of Hamming (7,4) and single parity (5,4)"}


@pytest.mark.parametrize("spec", ["random:24,12", "random:32,16", "random:60,12", "random:93,71", "random:256,128"])
def test_random_codes_have_no_name(spec):
    assert [describe_spec(spec, seed) for seed in range(5)] == [{}] * 5


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ("wifi_1944_r12", {"name": "LDPC (1944,972)", "circulant_size": 81}),
        ("wifi_648_r34", {"name": "LDPC (648,486)", "circulant_size": 27}),
        ("wimax_1440_r12", {"name": "LDPC (1440,720)", "circulant_size": 60}),
        ("ccsds_tc_128", {"name": "LDPC (128,64)", "circulant_size": 16}),
        ("mackay_96_3_963", {"name": "LDPC (96,50)"}),
    ],
)
def test_standard_ldpc_codes(matrix, expected):
    code = BlockCode.from_check_matrix(read_alist(shared_path(f"matrices/{matrix}.alist")))
    assert describe(code.length, code.checks) == expected


def test_an_outer_crc_does_not_hide_an_ldpc_code():
    _, _, rows = signal("ft8_ldpc_strong")
    crc = parse_code("cyclic:91,0x6757", None).checks
    assert describe(174, rows + crc) == {
        "name": "LDPC",
        "notes": ["14 of the checks are not LDPC rows: they come from an outer code."],
    }


def test_a_shift_stays_within_each_block():
    assert shifted((0, 3, 4, 7), 4) == (0, 1, 4, 5)
    assert shifted((0, 6), 4, -1) == (3, 5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("adsb_dump1090_df17", {"name": "CRC-24 (Mode S)", "generator_polynomial": "0x1fff409"}),
        ("sbas_crc24q", {"name": "CRC-24, polynomial 0x864cfb", "generator_polynomial": "0x1864cfb"}),
        ("dstar_golay24", {"name": "extended Golay (24,12)", "generator_polynomial": "0xc75"}),
        ("ft8_ldpc_strong", {"name": "LDPC (174,91)"}),
        ("gr_ldpc_100_42_scrambled", {"name": "LDPC (100,42)"}),
        ("gps_lnav", {"name": "chained extended Hamming (32,26)"}),
        ("voyager1_conv", {"generators": ["133", "171"], "inverted": [True, False], "polys": [-109, 79]}),
        ("by70_conv", {"generators": ["171", "133"], "inverted": [False, True], "constraint_length": 7}),
        ("gr_conv_ccsds_r12", {"name": "convolutional (2,1) K=7, NASA/CCSDS", "polys": [79, -109]}),
        ("gr_conv_ccsds_r34", {"name": "punctured convolutional (4,3) K=7, NASA/CCSDS", "polys": [79, 109]}),
    ],
)
def test_real_signals(name, expected):
    _, truth, checks = signal(name)
    assert expected.items() <= describe(truth["length"], checks).items()
    if truth["kind"] == "convolutional":
        for bits in range(truth["length"]):
            assert expected.items() <= describe(truth["length"], delayed(checks, truth["length"], bits)).items()


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("conv:7,5", "convolutional (2,1) K=3"),
        ("conv:561,753", "convolutional (2,1) K=9, IS-95/UMTS"),
        ("conv:133,171,165", "convolutional (3,1) K=7, LTE"),
        ("conv:25,33,37,25", "convolutional (4,1) K=5"),
        ("conv:171/10,133/11", "punctured convolutional (3,2) K=7, NASA/CCSDS"),
        ("conv:133/110,171/101", "punctured convolutional (4,3) K=7, NASA/CCSDS"),
        ("conv:171/1000101,133/1111010", "punctured convolutional (8,7) K=7, NASA/CCSDS"),
        ("conv:23/11,35/10", "punctured convolutional (3,2) K=5"),
    ],
)
def test_convolutional_codes_wherever_words_are_cut(spec, name):
    code = parse_code(spec, np.random.default_rng(0))
    for bits in range(code.length):
        fields = describe(code.length, delayed(code.checks, code.length, bits))
        assert (fields["name"], fields["generators"]) == (name, [f"{g:o}" for g in code.generators])


def test_polarity_is_called_undecidable_only_where_it_is():
    assert "overall polarity" in describe_spec("conv:171,133")["notes"][-1]
    assert "overall polarity" not in describe_spec("conv:7,5")["notes"][-1]


def test_an_unknown_punctured_code_has_no_name():
    assert describe_spec("conv:147/101,135/110") == {}


def test_gnu_radio_decodes_with_the_polys():
    rng = np.random.default_rng(0)
    payload = messages("random", 2048, 1, rng)
    decode = """
        decoder = fec.cc_decoder.make(256, 7, 2, polys, 0, -1, fec.CC_STREAMING, False)
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(blocks.vector_source_b(symbols), fec.decoder(decoder, 1, 1), sink)
        graph.run()
        answer = list(sink.data())
    """
    with Radio() as radio:
        for spec in "conv:171,133", "conv:171,-133", "conv:-133,171", "conv:-171,133", "conv:117,155":
            sent = parse_code(spec, rng).encode(payload).ravel()
            received = sent ^ (rng.random(len(sent)) < 0.01)
            decoded = radio.run(decode, polys=describe_spec(spec)["polys"], symbols=(255 * received).tolist())
            # The decoder lags by some bits, and the polarity is undecidable.
            part = bytes(payload[100:1500, 0])
            assert part in bytes(decoded) or part in bytes(1 - bit for bit in decoded), spec
