import numpy as np
import pytest

from benchmarks import sensors
from support.commands import run_here

BODIES = sensors.random_bodies(13, np.random.default_rng(0))


def summary(capfd, tmp_path, lines):
    (path := tmp_path / "packets.txt").write_text("\n".join(lines))
    outcome = run_here(capfd, "recover", path)
    assert outcome.status == 0
    return outcome.out


def computed(shown, **names):
    *statements, expression = map(str.strip, shown.split("Python")[1].split("Packets")[0].strip().splitlines())
    exec("\n".join(statements), names)
    return eval(expression, names)


@pytest.mark.parametrize(
    "seal",
    [
        sensors.Model(16, 0xD3B, 0x1D0F, False, False, 0).seal(),
        sensors.catalogue()["CRC-32/BZIP2"].seal(),
        lambda body: body + bytes([(0x5A - sum(body)) % 256]),
        lambda body: body + bytes([np.bitwise_xor.reduce([*body, 7])]),
    ],
)
def test_the_python_that_is_shown_computes_the_field(capfd, tmp_path, seal):
    shown, packet = summary(capfd, tmp_path, [seal(body).hex() for body in BODIES[1:]]), seal(BODIES[0])
    assert computed(shown, packet=packet) == int.from_bytes(packet[len(BODIES[0]) :])


@pytest.mark.parametrize(("size", "refin", "refout"), [(45, False, False), (48, True, True), (48, False, True)])
def test_it_does_so_where_the_field_fills_no_bytes(capfd, tmp_path, size, refin, refout):
    numbers = {"width": 12, "polynomial": "0x80f", "init": "0xfff", "xorout": "0x0"}
    model, rng = numbers | {"reflect_in": refin, "reflect_out": refout}, np.random.default_rng(1)
    bodies = ["".join(map(str, rng.integers(2, size=size))) for _ in range(20)]
    first, *others = (f"{body}{sensors.bitwise_crc(model, body):012b}" for body in bodies)
    assert computed(summary(capfd, tmp_path, others), bits=[*map(int, first)]) == int(first[size:], 2)


def test_the_summary_gives_the_model_its_place_and_the_failing_lines(capfd, tmp_path):
    lines = [f"aaaa{sensors.catalogue()['CRC-16/MODBUS'].seal()(body).hex()}" for body in BODIES]
    shown = summary(
        capfd, tmp_path, ["# a capture", *lines[:3], "0123456789ab", "", *lines[3:], lines[0][:-4] + "0000"]
    )
    assert "width=16 poly=0x8005 init=0xffff refin=true refout=true xorout=0x0000" in shown
    assert "the last 2 bytes, low byte first. It covers all but the first 2 bytes and the last 2 bytes." in shown
    assert "13 of 15 pass" in shown
    assert "lines 5, 17" in shown
