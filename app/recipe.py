"""A packet's checksum as people write it down, and as Python that computes it."""

from collections.abc import Iterator
from typing import Any

Fields = dict[str, Any]


def parameters(crc: Fields) -> str:
    """As the catalogue of CRC RevEng lists them."""
    numbers = {name: _padded(crc, name) for name in ("polynomial", "init", "xorout")}
    refin, refout = (str(crc[name]).lower() for name in ("reflect_in", "reflect_out"))
    return (
        f"width={crc['width']} poly={numbers['polynomial']} init={numbers['init']} "
        f"refin={refin} refout={refout} xorout={numbers['xorout']}"
    )


def place(model: Fields) -> str:
    width, field, (start, stop) = model["width"], model["field"], model["covers"]
    unit, size = ("byte", 8) if _is_in_bytes(model) else ("bit", 1)

    def counted(bits: int) -> str:
        return unit if bits == size else f"{bits // size} {unit}s"

    def some(bits: int) -> str:
        return f"1 {unit}" if bits == size else counted(bits)

    if field < 0:
        where = (
            f"the last {counted(width)}"
            if field == -width
            else f"{some(width)} before the last {counted(-field - width)}"
        )
    else:
        where = f"{some(width)} after the first {counted(field)}" if field else f"the first {counted(width)}"
    order = f", {'low' if model['byte_order'] == 'little' else 'high'} byte first" * (width > 8 and not width % 8)
    left = [f"the {end} {counted(bits)}" for end, bits in (("first", start), ("last", -(stop or 0))) if bits]
    covered = "the rest" if start - (stop or 0) == width else f"all but {' and '.join(left)}"
    return f"{where}{order}. It covers {covered}."


def crc_python(crc: Fields) -> Iterator[str]:
    """Over the `packet`'s bytes, or else its `bits`. `crccheck` is installed with this package."""
    width, (polynomial, init, xorout) = crc["width"], (_padded(crc, name) for name in ("polynomial", "init", "xorout"))
    is_aligned, bits = not any((end or 0) % 8 for end in crc["covers"]), _covered(crc, "bits", 1)
    if is_aligned or crc["reflect_in"]:
        yield "from crccheck.crc import Crc" + "; import numpy" * (not is_aligned)
        yield f"crc = Crc({width}, {polynomial}, {init}, {crc['reflect_in']}, {crc['reflect_out']}, {xorout})"
        yield f"crc.calc({_covered(crc) if is_aligned else f'numpy.packbits({bits}).tobytes()'})"
    else:
        yield f"crc = {init}"
        yield f"for bit in {bits}: crc = (2 * crc ^ {polynomial} * (crc >> {width - 1} ^ int(bit))) % 2**{width}"
        yield (f'int(f"{{crc:0{width}b}}"[::-1], 2)' if crc["reflect_out"] else "crc") + f" ^ {xorout}"


def sum_python(model: Fields) -> Iterator[str]:
    if _is_in_bytes(model) and not model["reflect"]:
        covered, constant, mask = _covered(model), model["constant"], hex((1 << model["width"]) - 1)
        if model["operation"] == "xor":
            yield "import functools, operator"
            yield f"functools.reduce(operator.xor, {covered}, {constant})"
        else:
            yield f"({constant} {'+' if model['operation'] == 'sum' else '-'} sum({covered})) & {mask}"


def _is_in_bytes(model: Fields) -> bool:
    return not any((bits or 0) % 8 for bits in (model["width"], model["field"], *model["covers"]))


def _covered(model: Fields, name: str = "packet", unit: int = 8) -> str:
    return f"{name}[{':'.join(str(bits // unit) if bits else '' for bits in model['covers'])}]"


def _padded(crc: Fields, name: str) -> str:
    return f"{int(crc[name], 16):#0{2 - -crc['width'] // 4}x}"
