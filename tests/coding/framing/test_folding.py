import numpy as np
import pytest

from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.folding import in_frames
from blindfec.coding.framing.tape import Tape
from support import plain
from support.streams import block_words, noisy, random_generator


@pytest.mark.parametrize("values", [(0, 0, 0), (1, 1, 1), (0, 1, 1)])
def test_a_longer_frame_needs_a_value_that_changes(values):
    rng = np.random.default_rng(0)
    generator = random_generator(20, 10, rng)
    matrix, words = plain.null_space(generator)[:1], block_words(generator, 900, rng)
    words[:, matrix[0].argmax()] ^= np.resize(np.array(values, np.uint8), 900)
    stretch = Alignment.evenly(20, 20, plain.even_checks(matrix), 0, 900)
    frames = in_frames(stretch, Tape.of(noisy(words, 0.005, rng)), 3, 20)
    assert (frames and (frames.length, len(frames.checks))) == ((60, 3) if len({*values}) > 1 else None)
