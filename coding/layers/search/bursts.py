"""A convolutional code inside frames whose end nothing shows. The decoder runs on into whatever follows them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.convolutional import ConvolutionalLayer
from blindfec.coding.layers.layer import Fields, Piece
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.closing import closed
from blindfec.coding.layers.search.crc_leads import catalogued_crcs, crcs_anywhere
from blindfec.coding.layers.search.encoders import any_encoder, standard_encoder
from blindfec.coding.layers.search.findings import Finding
from blindfec.coding.layers.search.interleavers import DECODED_ROWS, SOUND_SHARE
from blindfec.coding.layers.search.raster import Raster
from blindfec.coding.layers.search.symbol_leads import catalogued_codes, catalogued_codes_anywhere, codes_anywhere

TRIED_STARTS = 4
# The encoder is looked for in so many bits, which even a short frame has.
OPENING_BITS = 240
ENCODER_STEPS, DECODING_STEPS = 30_000_000, 200
LEADS = (catalogued_codes, catalogued_crcs, crcs_anywhere, codes_anywhere, catalogued_codes_anywhere)


def coded_bursts(raster: Raster, budget: Budget) -> Finding | None:
    """A check inside must show where they end."""
    for start in raster.likely_starts[:TRIED_STARTS]:
        is_long = raster.sizes >= start + OPENING_BITS
        rows, sizes = raster.bits[is_long, start:], raster.sizes[is_long] - start
        if len(rows) < 2 or not budget.allows(ENCODER_STEPS):
            continue
        code = standard_encoder(rows[:DECODED_ROWS, :OPENING_BITS]) or any_encoder(rows[:, :OPENING_BITS])
        if code and (finding := _through(code, rows, sizes, raster.standard, budget)):
            return replace(finding, choices=finding.choices._replace(start=start, is_inverted=False))
    return None


def _through(
    code: Fields, rows: NDArray[np.uint8], sizes: NDArray[np.int64], standard: str, budget: Budget
) -> Finding | None:
    if not budget.allows(DECODING_STEPS * rows.size):
        return None
    layer, outputs = ConvolutionalLayer.of(code), len(code["inverted"])
    messages = np.array([layer.peeled(Piece(row, None, 0))[0].bits for row in rows])
    # The same checks hold with the message inverted, and with it each output that has an odd number of taps.
    raster = Raster(messages, np.minimum(sizes // outputs, messages.shape[1]), {0: 0}, 1, standard=standard)
    if not (inner := next(filter(None, (closed(raster, leads, budget) for leads in LEADS)), None)):
        return None
    flip, tail = int(inner.choices.is_inverted), code["K"] - 1
    signs = [sign ^ taps.bit_count() & flip for sign, taps in zip(code["inverted"], layer.code.generators, strict=True)]
    code = {name: value for name, value in code.items() if name != "notes"} | {"inverted": signs}
    if any(each["type"] == "length_field" for each in inner.layers):
        code["runs_on"] = True
    elif np.mean(~(messages[:DECODED_ROWS, inner.frame_bits :][:, : tail // 2] ^ flip).any(axis=1)) > SOUND_SHARE:
        code["terminated"] = True
    else:
        tail = 0
    return replace(inner, layers=[code, *inner.layers], frame_bits=(inner.frame_bits + tail) * outputs)
