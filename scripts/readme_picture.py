"""Make docs/evidence.png: `.venv/bin/python scripts/readme_picture.py`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "evidence.png"
SIGNAL = "--code random:64,32 --words 6000 --error-rate 0.01 --offset 23 --slip 250000:-5"
# A palette this small keeps the file under 30 kB, and the text still smooth.
COLOURS = 64


def blindfec(*arguments: str | Path) -> None:
    subprocess.run([Path(sys.executable).with_name("blindfec"), *arguments], check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bits, page = Path(folder, "bits.u8"), Path(folder, "page.png")
        blindfec("simulate", bits, *SIGNAL.split())
        blindfec("recover", bits, "--plot", page)
        with Image.open(page) as image:
            image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
