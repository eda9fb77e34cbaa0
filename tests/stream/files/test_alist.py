import numpy as np
import pytest

from blindfec.stream.errors import InputError
from blindfec.stream.files.alist import read_alist, write_alist
from support.files import random_bits
from support.radio import Radio
from support.shared import shared_path

MATRIX = np.array([[1, 1, 0, 1], [0, 1, 1, 0]])
TEXT = "4 2\n2 3\n1 2 1 1\n3 2\n1\n1 2\n2\n1\n1 2 4\n2 3\n"
PADDED = "# MacKay's form\n4 2\n2 3\n\n1 2 1 1\n3 2\n1\t0\n1\t2\n2\t0\n1\t0\n\n1 2 4\n2 3 0\n"


def test_writing_is_unpadded(tmp_path):
    write_alist(tmp_path / "h.alist", MATRIX)
    assert (tmp_path / "h.alist").read_text() == TEXT


@pytest.mark.parametrize("data", [TEXT.encode(), PADDED.encode(), PADDED.replace("\n", "\r\n").encode("utf-16")])
def test_every_variant_is_read(tmp_path, data):
    (tmp_path / "h.alist").write_bytes(data)
    assert read_alist(tmp_path / "h.alist").tolist() == MATRIX.tolist()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "missing"),
        ("4 two", "'two'"),
        (TEXT[:-3], "do not match"),
        (TEXT.replace("1 2 4", "1 2 5"), "outside"),
        (TEXT.replace("1 2 4", "1 2 3"), "different matrices"),
    ],
)
def test_damage_is_named(tmp_path, text, complaint):
    (tmp_path / "h.alist").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_alist(tmp_path / "h.alist")


@pytest.mark.parametrize(
    ("name", "shape", "ones"), [("mackay_96_3_963", (48, 96), 288), ("wifi_648_r12", (324, 648), 2376)]
)
def test_standard_matrices(name, shape, ones):
    matrix = read_alist(shared_path(f"matrices/{name}.alist"))
    assert (matrix.shape, matrix.sum()) == (shape, ones)


def test_gnu_radio_encodes_with_what_is_written(tmp_path):
    matrix = np.hstack([random_bits((12, 20)), np.eye(12, dtype=np.uint8)])
    matrix[:, 5] = 0  # a bit in no check must not derail its reader
    write_alist(tmp_path / "h.alist", matrix)
    with Radio() as radio:
        bits = radio.run(
            """
            encoder = fec.extended_encoder(fec.ldpc_encoder_make(path), threading=None, puncpat="11")
            flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
            flowgraph.connect(blocks.vector_source_b(payload), encoder, sink)
            flowgraph.run()
            answer = list(sink.data())
            """,
            path=str(tmp_path / "h.alist"),
            payload=random_bits(20 * 50).tolist(),
        )
    words = np.reshape(bits, (50, 32))
    assert len(np.unique(words, axis=0)) == 50
    assert not (words @ matrix.T % 2).any()
