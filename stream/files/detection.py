"""Tell from their statistics what headerless bytes hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError

TELLING_CHANGES = 32  # a preamble or an idle stretch fits several formats, and changing bits do not
MAX_FLAG_SHARE = 1 / 8  # an access code is 8 bits or more, and flags only its end
MAX_OCTAVES = 24  # soft symbols span a few octaves, also through a fade; other bytes read as floats span 200
MIN_SHAPE_BYTES = 2048  # fewer leave a histogram of 256 values too ragged to judge early
FLAT_BITS = 0.08  # a histogram whose entropy is within this of the greatest counts as flat
SMOOTH_WATER, SPIKY_WATER = 0.45, 0.9  # see `_water`; between the two, the bytes are ambiguous
IQ_CORRELATION = 0.6  # beyond what a biased payload or a short code gives soft symbols
FEW_LEVELS = 4  # so few magnitudes show no shape
MAX_LOPSIDEDNESS = 3  # a DC offset of half the amplitude makes one sign this much larger than the other
SEAM = 8  # byte values on each side of a threshold or of the range's end, enough to average out chance
MIN_SEAM_COUNT = 12  # with fewer of each value next to 128, a pile there could hide by chance
MIN_SIGN_SHARE = 0.02  # even a mostly idle payload gives soft symbols of both signs


def detect(probe: bytes, name: str, *, final: bool) -> str | None:
    """Name a format of `symbols.LAYOUTS`, or None if more bytes should decide and this is not `final`.

    The probe must start at a multiple of 8 bytes, so that wider items are aligned.
    """
    try:
        return _format_of(probe, name, final)
    except InputError:
        # A preamble or an idle stretch can look like anything.
        if final:
            raise
        return None


def _format_of(probe: bytes, name: str, final: bool) -> str | None:
    data = np.frombuffer(probe, np.uint8)
    for format, dtype in ("i64", "<i8"), ("i32", "<i4"), ("i16", "<i2"):
        values = _items(probe, dtype)
        if np.isin(values, (-1, 0, 1)).all():
            if _changes(values == 1) >= TELLING_CHANGES:
                return format
            if not final:
                return None
    if (data <= 3).all():
        if np.count_nonzero(data > 1) > MAX_FLAG_SHARE * len(data):
            raise InputError(
                f"{name} holds byte values 0 to 3, which look like symbols of two bits. Unpack them to "
                "one bit per byte, or keep only the low bit with --format u8."
            )
        return "u8" if final or _changes(data == 0) >= TELLING_CHANGES else None
    if np.isin(data, (0, 255)).all():
        return "u8" if final else None
    for format, dtype in ("f32", "<f4"), ("f64", "<f8"), ("f32be", ">f4"):
        values = _items(probe, dtype)
        if _are_floats(values):
            _refuse_iq(values, name, "f32", final)
            return format
    if not final and np.count_nonzero((data != 0) & (data != 255)) < MIN_SHAPE_BYTES:
        return None
    if _are_16_bit(probe):
        raise InputError(
            f"{name} looks like 16-bit samples. Audio or IQ needs demodulating first; save soft symbols "
            "as float32 or .npy. If these are packed bits, give --format packed."
        )
    return _signed_or_not(data, name, final)


def _signed_or_not(data: NDArray[np.uint8], name: str, final: bool) -> str | None:
    """Clean unsigned symbols are the same bytes as signed ones of another size, which are commoner."""
    counts = np.bincount(data, minlength=256)
    centred = (data ^ np.uint8(128)).view(np.int8)
    if _are_unsigned(counts) and _bytes_format(centred, name, final, "u8-soft") == "u8-soft":
        return "u8-soft"
    format = _bytes_format(data.view(np.int8), name, final, "i8")
    # Packed bits are flat or spiky, and never slope smoothly away from 128.
    sides = counts[128:255], counts[127:0:-1]
    slopes = all(_dips(np.array([side[-32:].sum(), side[:32].sum(), side[48:80].sum()])) for side in sides)
    if format == "packed" and slopes and max(map(_water, sides)) < SMOOTH_WATER / 4:
        raise _around_128(name)
    # Symbols that lie nearer to 128 than to 0 may yet turn out to meet there.
    is_early = format == "i8" and not final and np.median(np.abs(data - 127.5)) < 64
    return None if is_early else format


def _around_128(name: str) -> InputError:
    return InputError(
        f"{name} looks like unsigned samples around 128. IQ samples need demodulating first. For soft "
        "symbols give --format u8-soft, or --format i8 if they are signed, and for bits --format packed."
    )


def _items(probe: bytes, dtype: str) -> NDArray[Any]:
    return np.frombuffer(probe, dtype, len(probe) // np.dtype(dtype).itemsize)


def _changes(bits: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(bits[1:] != bits[:-1]))


def _are_floats(values: NDArray[Any]) -> bool:
    """Floats have like exponents, and their top byte is distributed unlike the bytes of the mantissa."""
    with np.errstate(invalid="ignore"):
        used = values[(values != 0) & np.isfinite(values)]
        if len(used) < max(4, int(np.count_nonzero(values)) // 2) or not values[::2].any():
            return False
    low, high = np.quantile(np.log2(np.abs(used)), (0.05, 0.95))
    lanes = used.astype(used.dtype.newbyteorder(">")).view(np.uint8).reshape(len(used), -1)
    overlap = np.minimum(np.bincount(lanes[:, 0], minlength=256), np.bincount(lanes[:, 2], minlength=256))
    return bool(high - low < MAX_OCTAVES and low > -100 and high < 100 and overlap.sum() < len(used) / 2)


def _refuse_iq(values: NDArray[Any], name: str, format: str, final: bool) -> None:
    """Soft symbols are like their neighbours, if at all. I and Q are more like the next sample's."""
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.nan_to_num(values.astype(np.float32), posinf=0, neginf=0).astype(np.float64)
    signs, sizes = np.sign(values), np.abs(values)
    is_preamble = np.count_nonzero(signs[2:] != signs[:-2]) < len(values) / 200
    if len(values) < 128 or is_preamble or np.isin(values, (0, 1)).all() or sizes.std() <= sizes.mean() / 10:
        return
    within_pair, between_pairs = _correlations((sizes - sizes.mean()) / sizes.std())
    rotation = between_pairs - within_pair
    within_pair, between_pairs = _correlations(signs)
    oversampling = between_pairs - abs(within_pair)
    # While more bytes may come, a suspicion is reason enough to wait for them.
    limit = IQ_CORRELATION if final else IQ_CORRELATION / 3
    if max(rotation, oversampling) > limit:
        raise InputError(
            f"{name} looks like IQ samples, which need demodulating first. "
            f"If these are soft symbols, give --format {format}."
        )


def _correlations(values: NDArray[np.float64]) -> tuple[float, float]:
    return float((values[:-1:2] * values[1::2]).mean()), float((values[:-2] * values[2:]).mean())


def _are_16_bit(probe: bytes) -> bool:
    """Small samples have a high byte near 0 on either side, over a low byte that varies more."""
    low, high = _items(probe[: len(probe) // 2 * 2], "i1").reshape(-1, 2).T.astype(np.int64)
    both_signs = len(high) >= 64 and all(0.2 < (lane < 0).mean() < 0.8 for lane in (low, high))
    return bool(both_signs and np.abs(high + 0.5).mean() < 0.6 * np.abs(low + 0.5).mean())


def _are_unsigned(counts: NDArray[np.intp]) -> bool:
    """Whether two humps meet at 128, or are clipped at 0 and 255. Signed ones do so the other way round."""
    outwards = counts[128:] + counts[127::-1]
    # Noise has one hump, and packed bits that idle at 0 and 255 are flat between the two.
    has_dip = any(_dips(outwards[: 126 // width * width].reshape(-1, width).sum(axis=1)) for width in (4, 18))
    if _is_clipped(counts[128:]) and _is_clipped(counts[127::-1]):
        return has_dip and not _is_clipped(outwards[::-1])
    # Strong signed symbols come near 128 too, but they pile up where they are clipped, and leave a hole.
    seam, beside = counts[127:130], counts[[125, 126, 130, 131]].mean()
    is_smooth = beside / 3 < seam.min() and seam[0] + seam[1:].max() < 3 * beside
    is_well_used = (
        beside >= max(MIN_SEAM_COUNT, counts.max() / 25) and outwards[:SEAM].sum() > 4 * outwards[-SEAM:].sum()
    )
    return bool(has_dip and is_smooth and is_well_used)


def _bytes_format(values: NDArray[np.int8], name: str, final: bool, soft_format: str) -> str:
    """Soft symbols make one smooth hump on each side of 0. Packed bits are flat, or spiky if biased."""
    ambiguous = InputError(
        f"{name} holds byte values above 1, so it is not one bit per byte, and it is not plain what else "
        "it is. Try --format packed, --format packed-lsb, --format i8 or --format u8-soft."
    )
    wide = values.astype(np.int64)
    used = wide[wide != 0]
    if np.count_nonzero(used == 1) > 0.9 * len(used):
        raise ambiguous
    sides = [used[used > 0], -used[used < 0]]
    if min(map(len, sides)) < MIN_SIGN_SHARE * len(used):
        raise ambiguous
    counts = [np.bincount(side, minlength=129)[1:] for side in sides]
    levels = [np.flatnonzero(side) for side in counts]
    if max(map(len, levels)) <= FEW_LEVELS:
        # Ideal or coarsely quantised symbols mirror each other, and nearly ideal ones huddle together.
        magnitudes = [side.clip(max=126).tolist() for side in levels]
        huddle = max(map(len, levels)) > 1 and all(np.ptp(side) < FEW_LEVELS for side in levels)
        if magnitudes[0] == magnitudes[1] or huddle:
            return soft_format
        raise ambiguous
    if len(used) < 64:
        raise ambiguous
    both = counts[0] + counts[1]
    water = max(map(_water, counts))
    if water > SPIKY_WATER:
        return "packed"
    if not (_is_shaped(both) or all(map(_is_clipped, counts))):
        if len(used) < MIN_SHAPE_BYTES and min(map(len, sides)) < len(used) / 3:
            raise ambiguous
        return "packed"
    smaller, larger = sorted(map(np.median, sides))
    is_odd = water > SMOOTH_WATER or larger > MAX_LOPSIDEDNESS * smaller or any(map(_has_spike, counts))
    if is_odd or len(used) < 256:
        raise ambiguous
    if any(map(_runs_off, counts)):
        if both[-8:].sum() < 2 * both[:8].sum():
            raise ambiguous
        raise _around_128(name)
    _refuse_iq(values, name, soft_format, final)
    return soft_format


def _is_clipped(counts: NDArray[np.intp]) -> bool:
    return bool(counts[126:].max() > 4 * counts[118:126].mean() + 8)


def _dips(counts: NDArray[np.intp]) -> bool:
    """Whether the first count lies below the greatest by more than chance."""
    return bool(counts[0] < 0.9 * counts.max() - 4 * np.sqrt(counts.max()))


def _runs_off(counts: NDArray[np.intp]) -> bool:
    """Whether a histogram of magnitudes neither dies away before its end nor piles up there."""
    coarse = counts.reshape(16, -1).sum(axis=1)
    return bool(coarse[-1] > coarse.max() / 4 + 4 and counts[126:].max() < 2 * counts[118:126].mean())


def _has_spike(counts: NDArray[np.intp]) -> bool:
    """Whether one value towers over its neighbours in a wide hump, as a lone wrong bit's value does."""
    heights = counts[np.flatnonzero(counts)]
    towers = heights[1:-1] > 4 * np.maximum(heights[:-2], heights[2:]) + 16
    return bool(len(heights) > 4 * FEW_LEVELS and towers.any())


def _water(counts: NDArray[np.intp]) -> float:
    """How much water the histogram's valleys would hold, relative to its mass. One hump holds none."""
    present = np.flatnonzero(counts)
    # Coarsely quantised symbols use only every so many values, and clipping piles up in the last ones.
    step = max(1, np.gcd.reduce(np.diff(present[:-1]))) if len(present) > 2 else 1
    heights = counts[present[0] : min(present[-1], 126) : step].astype(np.float64)
    banks = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    beyond_chance = banks - heights - 2 * np.sqrt(banks)
    return float(beyond_chance.clip(0).sum() / max(heights.sum(), 1))


def _is_shaped(counts: NDArray[np.intp]) -> bool:
    """Whether a histogram is far from flat, even without its commonest value, which may be idle fill."""
    rest = counts.copy()
    rest[rest.argmax()] = np.median(rest)
    coarse = rest.reshape(8, -1).sum(axis=1)
    if not coarse.any():
        return True
    shares = coarse[coarse > 0] / coarse.sum()
    chance = 20 / coarse.sum()  # four times what a flat histogram of 8 bins shows on average
    return bool((shares * np.log2(8 * shares)).sum() > FLAT_BITS + chance)
