"""GNU Radio encodes, we are told nothing, and GNU Radio's decoders get the payload back from our output."""

import numpy as np
import pytest

from support.commands import run_here
from support.radio import Radio, random_bits

LDPC = "n_0100_k_0042_gap_02.alist"
LEAD_IN = 13

TOOLS = """
    def through(block, symbols, source, **streams):
        graph, store = gr.top_block(), blocks.vector_sink_b()
        graph.connect(source(symbols), block, store)
        graph.run()
        return store.data()

    def encode(encoder, payload):
        return through(fec.extended_encoder(encoder, None, "11"), payload, blocks.vector_source_b)

    def decode(decoder, soft):
        return through(fec.extended_decoder(decoder, None, None, "11"), soft, blocks.vector_source_f)
"""


@pytest.fixture(scope="module")
def radio():
    with Radio() as process:
        process.run(TOOLS)
        yield process


def recover(capfd, tmp_path, sent, *options):
    """The result for `sent` after a lead-in and noise, and the soft symbols from its offset on."""
    bits = np.concatenate([random_bits(LEAD_IN, seed=1), sent])
    soft = np.random.default_rng(2).normal(2.0 * bits - 1, 0.42).astype(np.float32)
    assert 0.005 < np.mean((soft > 0) != bits) < 0.012
    soft.tofile(capture := tmp_path / "capture.f32")
    result = run_here(capfd, "recover", capture, "--json", *options).events[-1]
    assert result["status"] == "complete"
    return result, soft[result["offset"] :].tolist()


def test_the_alist_serves_the_ldpc_decoder(radio, capfd, tmp_path):
    payload, alist = random_bits(42 * 1500).tolist(), tmp_path / "found.alist"
    sent = radio.run(
        'answer = encode(fec.ldpc_encoder_make(f"{gr.prefix()}/share/gnuradio/fec/ldpc/{name}"), payload)',
        name=LDPC,
        payload=payload,
    )
    _, soft = recover(capfd, tmp_path, sent, "--alist", alist)
    decode = "answer = decode(fec.ldpc_decoder.make(alist), soft)"
    assert radio.run(decode, alist=str(alist), soft=soft[: 100 * 200]) == payload[: 42 * 200]


@pytest.mark.parametrize("polys", [[109, 79], [79, -109]])
def test_the_polys_serve_the_viterbi_decoder(radio, capfd, tmp_path, polys):
    payload = random_bits(20_000).tolist()
    encode = "answer = encode(fec.cc_encoder_make(1000, 7, 2, polys, 0, fec.CC_STREAMING), payload)"
    result, soft = recover(capfd, tmp_path, radio.run(encode, polys=polys, payload=payload))
    decoded = radio.run(
        "answer = decode(fec.cc_decoder.make(1000, k, len(polys), polys, 0, -1, fec.CC_STREAMING), soft)",
        k=result["constraint_length"],
        polys=result["polys"],
        soft=soft,
    )
    # The lead-in decodes to a few bits before the payload. The bits cannot tell the overall polarity.
    inner = np.array(payload[100:-2000], np.uint8)
    assert inner.tobytes() in bytes(decoded) or (1 - inner).tobytes() in bytes(decoded)
