"""Two layers to build stacks from, and the decoder block by itself."""

from blindfec.blocks.decoder import Decoder
from blindfec.stream.messages import Event, Frames, Stack
from support.chain import through, with_gaps

ASM = {"type": "sync", "word": "00011010110011111111110000011101", "max_errors": 4, "frame_bits": 160}
CRC = {
    **{"type": "crc", "width": 16, "polynomial": "0x1021", "init": "0xffff", "xorout": "0x0"},
    **{"reflect_in": False, "reflect_out": False, "byte_order": "big", "covers": [0, -16], "field": -16},
}


def outcome(layers, bits, cuts=()):
    found = [*through(Decoder(), [Stack(0, layers), *with_gaps(bits, [], cuts)])]
    frames = [each for part in found if isinstance(part, Frames) for each in part.listed(keeps_failed=True)]
    return frames, [each.fields for each in found if isinstance(each, Event)][-1]
