import numpy as np
import pytest

from blindfec.stream.errors import InputError
from support.commands import run_here
from support.files import noisy, random_bits, read_bytes
from support.shared import shared_path

WIDTHS = np.random.default_rng(0).choice([400, 1200], (300, 2)) + np.random.default_rng(1).integers(-40, 40, (300, 2))
SIGNED = (WIDTHS * [1, -1]).ravel()
FILES = {
    "flipper": "Filetype: Flipper SubGhz RAW File\nVersion: 1\nProtocol: RAW\nRAW_Data: " + " ".join(map(str, SIGNED)),
    "infrared": "Filetype: IR signals file\nVersion: 1\nname: On\ntype: raw\nfrequency: 38000\ndata: 900 450 560",
    "rtl_433": ";pulse data\n;version 1\n;timescale 1us\n" + "".join(f"{a} {b}\n" for a, b in WIDTHS) + ";end\n",
    "mode2": "".join(f"pulse {a}\nspace {b}\n" for a, b in WIDTHS),
    "list": str(SIGNED.tolist()),
    "column": "n,duration\n" + "".join(f"{i},{width}\n" for i, width in enumerate(SIGNED)),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_pulse_widths_are_refused(name, encoding):
    with pytest.raises(InputError, match=r"widths of pulses.*Slice the pulses into bits"):
        read_bytes(FILES[name].replace("\n", "\r\n").encode(encoding), sizes=[100])


def test_the_shared_case(capfd):
    outcome = run_here(capfd, "recover", shared_path("cases/files/pulses.sub"))
    assert outcome.status == 2
    assert "pulses, which are not symbols" in outcome.err


def test_soft_symbols_may_begin_with_a_preamble_or_be_declared():
    soft = np.rint(1000 * noisy(np.concatenate([np.arange(1000) % 2, random_bits(1000)]), 0.1))
    read_bytes("\n".join(f"{value:.0f}" for value in soft)).assert_holds(soft)
    read_bytes(FILES["list"], "text").assert_holds(SIGNED.astype(float))
