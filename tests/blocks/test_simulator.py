import itertools

import numpy as np
import pytest

from blindfec.blocks.simulator import Simulator
from blindfec.coding.codes.specs import parse_code
from support.encoders import failures


def stream(chunks):
    chunks = list(chunks)
    assert [chunk.start for chunk in chunks] == [0, *np.cumsum([chunk.count for chunk in chunks[:-1]])]
    return np.concatenate([chunk.hard for chunk in chunks])


@pytest.mark.parametrize("spec", ["hamming:7", "conv:171,-133", "conv:171/101,133/110"])
def test_checks_hold_from_the_offset_on_across_chunks(spec):
    rng = np.random.default_rng(0)
    code = parse_code(spec, rng)
    bits = stream(Simulator(code, 70_000, rng, offset=5))
    assert len(bits) == 5 + 70_000 * code.length
    assert bits.mean() == pytest.approx(0.5, abs=0.01)
    assert not any(failures(check, bits, code.length, 5).any() for check in code.checks)


def test_the_payload_repeats_without_end():
    rng = np.random.default_rng(0)
    simulator = Simulator(parse_code("hamming:15", rng), None, rng, payload=b"CQ de test")
    words = stream(itertools.islice(simulator, 3)).reshape(-1, 15)
    assert np.packbits(words[:, :11]).tobytes().startswith(b"CQ de test" * 1800)
