"""The shared recordings, with no options and their first bits dropped."""

import json

import numpy as np
import pytest

from support import plain
from support.chain import events, named
from support.shared import shared_path
from support.streams import noisy

DROPPED = 100
# A file, the errors added to it, and what an analyst would write down besides its checks.
SIGNALS = [
    ("adsb_dump1090_df17.u8", 0, {"generator_polynomial": "0x1fff409", "offset": 112 - DROPPED}),
    ("by70_conv.u8", 0, {"generators": ["171", "133"]}),
    ("dstar_golay24.u8", 0, {"dimension": 12}),
    ("ft8_ldpc_strong.u8", 0, {}),
    ("ft8_ldpc_strong.f32", 0, {}),
    ("gps_lnav.u8", 0, {"dimension": 24}),
    ("gr_conv_ccsds_r12.u8", 0.1, {"rate": "1/2"}),
    ("gr_conv_ccsds_r34.u8", 0.02, {"rate": "3/4"}),
    ("gr_ldpc_100_42_scrambled.u8", 0.01, {}),
    ("gr_ldpc_300_152.u8", 0.002, {}),
    ("lilacsat1_conv.u8", 0, {"generators": ["171", "133"]}),
    ("sbas_crc24q.u8", 0, {"generator_polynomial": "0x1864cfb", "offset": 250 - DROPPED}),
    ("voyager1_conv.u8", 0, {"generators": ["133", "171"]}),
    ("voyager1_conv.f32", 0, {"generators": ["133", "171"]}),
]


def repeats(checks, offset, length, span):
    """Every repeat of the checks within the first `span` bits, each followed by its value."""
    rows = []
    for check in checks:
        for start in range(offset % length - span // length * length, span, length):
            positions = np.array(check["positions"]) + start
            if positions[0] >= 0 and positions[-1] < span:
                rows.append([*np.isin(np.arange(span), positions), check["value"]])
    return np.array(rows, np.uint8)


def assert_ft8(checks, words):
    """The 83 LDPC rows and the 14 checks of the CRC, up to the one constant and the one copy in the messages."""
    rows = plain.rows_of(json.loads(shared_path("signals/ft8_ldpc_strong.json").read_text())["checks"], 174)
    relations = plain.null_space(plain.with_column(words[~(words.astype(int) @ rows.T % 2).any(axis=1)], 1))
    payloads = repeats([{"positions": [75], "value": 0}, {"positions": [74, 76], "value": 1}], 0, 174, 174)
    assert len(checks) == 97
    assert plain.same_space(np.vstack([checks, payloads]), relations)


@pytest.mark.parametrize(("name", "error_rate", "expected"), SIGNALS, ids=[row[0] for row in SIGNALS])
def test_a_signal_gives_its_true_checks(name, error_rate, expected):
    path = shared_path(f"signals/{name}")
    truth = json.loads(path.with_suffix(".json").read_text())
    symbols = np.fromfile(path, np.float32 if path.suffix == ".f32" else np.uint8)[DROPPED:]
    found = events(noisy(symbols, error_rate, np.random.default_rng(7)) if error_rate else symbols)
    (result,) = named(found, "result")
    length = truth["length"]
    assert (result["length"], result["kind"]) == (length, truth["kind"])
    assert {field: result.get(field) for field in expected} == expected

    span = length if truth["kind"] == "block" else max(3 * length, 80)
    ours = repeats(result["checks"], result["offset"] + DROPPED - truth["offset"], length, span)
    theirs = repeats(truth["checks"], 0, length, span)
    if name.startswith("ft8"):
        words = (symbols[result["offset"] :] > 0)[: (len(symbols) // length - 1) * length].reshape(-1, length)
        assert_ft8(ours, words)
    else:
        assert plain.same_space(ours, theirs)
    assert not named(found, "retract")


@pytest.mark.parametrize("dropped", [293, 6], ids=["cut by the commonest message", "hits lead to the payload's period"])
def test_a_crc_is_found_among_cycling_messages(dropped):
    found = events(np.fromfile(shared_path("signals/sbas_crc24q.u8"), np.uint8)[dropped:])
    assert (found[-1]["offset"], found[-1].get("generator_polynomial")) == (-dropped % 250, "0x1864cfb")


def test_a_convolutional_code_that_first_shows_at_a_multiple_comes_back_at_its_period():
    found = events(np.fromfile(shared_path("signals/lilacsat1_conv.u8"), np.uint8)[54:])
    assert {event["length"] for event in found if "length" in event} == {2}
    assert found[-1]["generators"] == ["171", "133"]


@pytest.mark.parametrize("seed", range(4, 9))
def test_rare_messages_leave_no_false_check_in_whatever_order_they_come(seed):
    path = shared_path("signals/ft8_ldpc_strong.u8")
    words = np.random.default_rng(seed).permutation(np.fromfile(path, np.uint8).reshape(-1, 174))
    assert_ft8(repeats(events(words.reshape(-1), length=174, offset=0, effort=0.1)[-1]["checks"], 0, 174, 174), words)
