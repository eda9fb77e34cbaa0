"""Layers as `simulate` applies them. Their undoing is tested against other senders, so it is the judge here."""

import json

import numpy as np
import pytest

import blindfec
from benchmarks import links, payloads, wrappers
from blindfec.coding.layers import offered
from blindfec.coding.layers.sending import Transmitter
from support.commands import PLUGIN_FOLDER, run_here
from support.layers import ASM, CRC, outcome

RS = {"type": "reed_solomon", **wrappers.CCSDS, "n": 204, "k": 188, "parity": 16, "depth": 1}
K7 = {"type": "convolutional", "K": 7, "generators_octal": ["171", "133"], "inverted": [0, 1]}
TAPS = {"type": "self_synchronising_scrambler", "delays": [3, 20], "constant": 1}
PN9 = {"type": "additive_scrambler", "delays": [4, 9], "first_bits": "1" * 9, "bit_order": "lsb_first"}
LOW = {"type": "bytes", "bit_order": "lsb_first"}
LENGTH = {"type": "length_field", "bytes": 2, "byte_order": "little", "mask": "0x7ff", "add": 2, "offset": 1}
GOLAY = LENGTH | {"bytes": 3, "offset": 0, "add": 0, "mask": "0xff", "byte_order": "big", "keep": False}
GOLAY["golay24_checks"] = [f"{1 << 23 - index | row:06x}" for index, row in enumerate(wrappers.GOLAY_ROWS)]
SUM = CRC | {"type": "byte_sum", "width": 8, "covers": [0, -8], "field": -8, "constant": "0x5a", "reflect": False}
HAMMING = {"type": "block", "length": 7, "message": [[0, 4]], "corrects": True, "has_sync_word": False}
HAMMING["checks"] = [{"positions": each, "value": 1} for each in ([0, 1, 2, 4], [0, 1, 3, 5], [0, 2, 3, 6])]
DISPERSAL = PN9 | {"type": "dvb_energy_dispersal", "packets": 8}
BURSTS = ASM | {"frame_bits": 2048}
TOGGLE = {"type": "plugin", "name": "toggle", "parameters": {"step": 3}}
STACKS = {
    "line codes": [{"type": "iq", "receiver_takes": ["Q", "-I"]}, {"type": "invert"}, TAPS, ASM | {"period": 200}, CRC],
    "V.35": [TAPS | {"counter": {"reset_delays": [1, 9], "modulus": 4}}, {"type": "hdlc"}, LOW, CRC],
    "punctured": [K7 | {"puncture": ["101", "110"]}, {"type": "differential", "constant": 1}, ASM, CRC],
    "a kept length": [BURSTS, PN9, LENGTH | {"keep": True}, CRC | {"reflect_in": True, "byte_order": "little"}],
    "a Golay length": [BURSTS, GOLAY, PN9, RS | {"n": None, "k": None, "depth": 2}, CRC],
    "coded bursts": [BURSTS, K7 | {"runs_on": True}, LENGTH | {"keep": False}, CRC],
    "split": [ASM | {"frame_bits": 2 * 1632}, {"type": "split", "size": 204}, RS],
    "a spread word": [
        ASM | {"stride": 20, "keep": True, "frame_bits": 640},
        {"type": "block_interleaver", "rows": 20, "columns": 32, "skip": 32, "take": 604},
        *(K7 | {"terminated": True}, CRC),
    ],
    "symbols": [
        ASM | {"frame_bits": 280},
        {"type": "block_interleaver", "rows": 5, "columns": 14, "symbol_bits": 4},
        *(HAMMING, SUM | {"operation": "negated sum"}),
    ],
    "Forney": [LOW, {"type": "convolutional_interleaver", "branches": 12, "step": 17}, RS, DISPERSAL],
    "codes alone": [HAMMING, RS | {"head": "10110111....0000", "parity_offset": "5a" * 16}],
    "offered": [TOGGLE, ASM, TOGGLE, SUM | {"operation": "xor"}],
}


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    monkeypatch.syspath_prepend(PLUGIN_FOLDER)
    offered.installed.cache_clear()
    yield
    offered.installed.cache_clear()


def saved(layers, folder):
    (folder / "stack").write_text(json.dumps({"version": 1, "layers": layers}))
    return f"stack:{folder / 'stack'}"


@pytest.mark.parametrize("layers", STACKS.values(), ids=STACKS)
def test_what_is_applied_is_undone(layers):
    rng, taken = np.random.default_rng(0), []

    def payload(count):
        taken.append(wrappers.random_bits(count, rng))
        return taken[-1]

    frames, stack = outcome(layers, np.concatenate([*Transmitter(layers, rng).sent(payload, 16)]))
    assert (stack["verified"], stack["failed"], len(frames)) == (16, 0, 16)
    # A header stands among the first three bytes.
    assert all(data.endswith(np.packbits(bits)[3:].tobytes()) for (data, _), bits in zip(frames, taken, strict=True))


def test_a_found_stack_is_sent_bit_for_bit_as_its_sender_did():
    sent = wrappers.ccsds(payloads.text, np.random.default_rng(1), count=4, depth=2, is_clean=True)
    frames, layers = iter(sent.frames), blindfec.decode(sent.bits).layers
    ours = Transmitter(layers, np.random.default_rng(0)).sent(lambda _: wrappers.bits_of(next(frames)), 4)
    bits = np.concatenate([*ours])[12:]
    assert bits.tobytes() in sent.bits.tobytes()


def test_simulate_sends_a_file_through_a_stack_that_decode_finds(tmp_path, capfd):
    (tmp_path / "text").write_bytes(text := payloads.text(4000, np.random.default_rng(0))[:1880])
    code = saved([ASM | {"frame_bits": 1632}, PN9, RS | {"first_root": 120}], tmp_path)
    options = "--words", 10, "--payload", tmp_path / "text", "--error-rate", 0.002, "--offset", 99, "--soft"
    assert run_here(capfd, "simulate", tmp_path / "sent.f32", "--code", code, *options).status == 0
    assert bytes.fromhex(run_here(capfd, "decode", tmp_path / "sent.f32").out) == text


@pytest.mark.parametrize(
    ("layers", "options", "complaint"),
    [
        ([CRC], [], "cannot be sent as a stream"),
        ([ASM, RS], [], "do not fit the Reed-Solomon code"),
        ([ASM | {"period": 100}], [], "do not fit their sync word"),
        ([ASM | {"frame_bits": 64}, GOLAY], [], "no frame of 16 to 64 bytes"),
        ([TOGGLE | {"name": "other"}], [], "Installed: toggle"),
        ([TOGGLE | {"parameters": {"size": 1}}], [], "wrong form"),
        ([ASM], ["--ebn0", 3], "takes --error-rate"),
    ],
)
def test_a_stack_that_cannot_be_sent_is_refused(layers, options, complaint, tmp_path, capfd):
    run = run_here(capfd, "simulate", tmp_path / "sent", "--code", saved(layers, tmp_path), *options)
    assert (run.status, complaint in run.err, (tmp_path / "sent").exists()) == (2, True, False)


@pytest.mark.parametrize("is_inverted", [0, 1])
def test_a_packages_layer_is_found_where_it_brings_back_checked_frames(is_inverted):
    sent = links.drawn(wrappers.chip_packets, 1)
    assert links.decoded(sent.bits).types == sent.layers
    found = blindfec.decode(sent.bits ^ (np.arange(len(sent.bits)) % 3 == 0) ^ np.uint8(is_inverted))
    assert (found.layers[0], found.frames) == (TOGGLE, sent.frames)
