import numpy as np

from benchmarks import links, wrappers
from blindfec.frame_plot import ROWS, FramePlot
from blindfec.stream.messages import Bits, Frames
from support.commands import run_here


def test_each_frame_is_drawn_from_where_it_began_and_as_it_came_out(tmp_path):
    bits, count = wrappers.random_bits(20_000, np.random.default_rng(0)), ROWS + 5
    plot, starts, frames = FramePlot(tmp_path / "a.png"), 7 + 100 * np.arange(count), bits[: 16 * count].reshape(-1, 16)
    for start in range(0, len(bits), 333):
        plot.see(Bits.of(bits[start : start + 333], start))
    plot.see(Frames(16, np.packbits(frames, axis=1), starts, 0 * starts, np.where(np.arange(count) == 3, -1, 1)))
    plot.save([{"type": "hdlc"}])
    before, after = plot.figure.axes
    assert np.array_equal(before.images[0].get_array(), bits[7:][: 100 * ROWS].reshape(ROWS, 100))
    assert np.array_equal(after.images[0].get_array(), frames[:ROWS])
    assert after.lines[0].get_ydata().tolist() == [3]


def test_decode_draws_only_if_there_are_frames(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    links.drawn(wrappers.chip_packets, 1).bits.tofile("link.u8")
    wrappers.random_bits(500, np.random.default_rng(0)).tofile("noise.u8")
    assert "a.png was not written" in run_here(capfd, "decode", "noise.u8", "--plot", "a.png").err
    assert not (tmp_path / "a.png").exists()
    assert run_here(capfd, "decode", "link.u8", "--plot", "a.png").status == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
