import json
from contextlib import ExitStack

import numpy as np
import pytest

from benchmarks import payloads
from benchmarks.reed_solomon import Link
from support.commands import finish, run_here, started
from support.radio import Radio, free_endpoint

LOST = 7


@pytest.fixture
def sent(tmp_path, monkeypatch):
    """The messages of `pass.u8`, in which one frame is past correcting."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    _, messages, frames = Link(58, 48, 80, 0).sent(payloads.random, rng)
    frames[LOST, 384:] ^= 1
    (frames ^ (rng.random(frames.shape) < 0.001) * (np.arange(80) != LOST)[:, None]).tofile("pass.u8")
    return [row.tobytes() for row in np.packbits(messages, axis=1)]


def good(sent):
    return sent[:LOST] + sent[LOST + 1 :]


def test_hex_goes_to_standard_output_and_the_summary_to_standard_error(sent, capfd):
    outcome = run_here(capfd, "decode", "pass.u8")
    assert (outcome.status, outcome.out.split()) == (0, [frame.hex() for frame in good(sent)])
    assert "Reed-Solomon (58,48)" in outcome.err
    assert "80: 79 verified, 1 failed" in outcome.err


def test_each_format_follows_its_extension(sent, capfd, tmp_path):
    assert run_here(capfd, "decode", "pass.u8", "--save", "link.json", "--output", "out.bin").out == ""
    for options in (["out.u8"], ["out.kiss"], ["out.data", "--output-format", "hex", "--keep-failed"]):
        assert run_here(capfd, "decode", "pass.u8", "--code", "link.json", "--output", *options).status == 0
    assert (
        (tmp_path / "out.bin").read_bytes() == np.packbits(np.fromfile("out.u8", np.uint8)).tobytes() == b"".join(sent)
    )
    assert (tmp_path / "out.data").read_text().split() == [frame.hex() for frame in sent]
    packets = filter(None, (tmp_path / "out.kiss").read_bytes().split(b"\xc0"))
    unescaped = [each.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb") for each in packets]
    assert unescaped == [b"\0" + frame for frame in good(sent)]


def test_the_events_are_the_layer_then_the_frames_and_last_the_stack(sent, capfd):
    events = run_here(capfd, "decode", "pass.u8", "--json").events
    assert [event["event"] for event in events] == ["layer", "lock", *["frame"] * 79, "stack"]
    assert [(event["hex"], event["verified"]) for event in events[2:-1]] == [
        (frame.hex(), True) for frame in good(sent)
    ]
    assert events[-1]["corrected"] == sum(event["corrected"] for event in events[2:-1]) > 0


def test_old_outputs_stay_where_nothing_is_decoded(tmp_path, capfd):
    np.random.default_rng(0).integers(0, 2, 2000, np.uint8).tofile(tmp_path / "noise.u8")
    for name in ("out.hex", "link.json"):
        (tmp_path / name).write_text("old")
    outcome = run_here(
        capfd, "decode", tmp_path / "noise.u8", "--output", tmp_path / "out.hex", "--save", tmp_path / "link.json"
    )
    assert (outcome.status, (tmp_path / "out.hex").read_text(), (tmp_path / "link.json").read_text()) == (
        1,
        "old",
        "old",
    )


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--output", "pass.u8"], "would overwrite"),
        (["--code", "absent.json"], "cannot read"),
        (["--output", "-", "--json"], "takes standard output"),
        (["--output", "/dev/full"], "Cannot write"),
    ],
)
def test_bad_options_are_refused(sent, capfd, options, complaint):
    outcome = run_here(capfd, "decode", "pass.u8", *options)
    assert outcome.status == 2
    assert complaint in outcome.err


def test_the_blocks_as_processes_give_the_same_events(sent, capfd):
    names, links = ("source", "identifier", "decoder", "writer"), ["pass.u8", *(f"ipc://{n}" for n in range(3)), None]
    with ExitStack() as stack:
        processes = [
            stack.enter_context(started("block", name, "--json", "--input", above, *["--output", below] * bool(below)))
            for name, above, below in zip(names, links, links[1:], strict=False)
        ]
        outcomes = [finish(process) for process in processes[::-1]]
    assert [outcome.status for outcome in outcomes] == [0] * 4
    assert outcomes[0].events == run_here(capfd, "decode", "pass.u8", "--json").events


def test_gnu_radio_receives_the_frames(sent, capfd):
    endpoint = free_endpoint()
    with Radio() as radio:
        radio.run(
            """
            graph, store = gr.top_block(), blocks.message_debug()
            source = zeromq.sub_msg_source(endpoint, 100, False)
            graph.msg_connect(source, "out", store, "store")
            graph.start()
            """,
            endpoint=endpoint,
        )
        assert run_here(capfd, "decode", "pass.u8", "--publish-frames", endpoint, "--publish-format", "pdu").status == 0
        received = radio.run(
            """
            wait_for(lambda: store.num_messages() >= 79)
            pdus = [store.get_message(index) for index in range(79)]
            answer = [[bytes(pmt.u8vector_elements(pmt.cdr(pdu))).hex(), pmt.to_python(pmt.car(pdu))] for pdu in pdus]
            """
        )
    assert [(data, metadata["verified"]) for data, metadata in received] == [
        (frame.hex(), True) for frame in good(sent)
    ]


def test_simulate_sends_a_code_that_decodes(tmp_path, capfd):
    (tmp_path / "text").write_bytes(text := payloads.text(20 * 446, np.random.default_rng(0)))
    options = "--words", 20, "--payload", tmp_path / "text", "--error-rate", 0.0005, "--truth", tmp_path / "truth.json"
    run_here(capfd, "simulate", tmp_path / "bits.u8", "--code", "rs:255,223,dual,depth=2", *options)
    stack = run_here(capfd, "decode", tmp_path / "bits.u8", "--output", tmp_path / "out.bin", "--json").events[-1]
    assert (tmp_path / "out.bin").read_bytes() == text
    assert json.loads((tmp_path / "truth.json").read_text())["reed_solomon"].items() <= stack["layers"][0].items()
