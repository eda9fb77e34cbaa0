"""A stack in a few plain lines: its layers, and what came out."""

from collections.abc import Iterator
from typing import Any

from blindfec.summary import Row

PHRASES = {
    "additive_scrambler": "additive scrambler",
    "convolutional_interleaver": "convolutional interleaver, {branches} branches, step {step}",
    "differential": "differential coding",
    "dvb_energy_dispersal": "energy dispersal over {packets} packets",
    "hdlc": "HDLC framing",
    "invert": "inverted polarity",
    "packets": "packets, as they came",
    "self_synchronising_scrambler": "self-synchronising scrambler",
    "split": "words of {size} bytes",
}


def describe_stack(stack: dict[str, Any]) -> tuple[str, list[Row]]:
    """A headline, and labelled lines."""
    if not stack["layers"]:
        return f"Nothing decoded from {stack['at']:,} bits", [("Why", stack.get("reason", ""))]
    notes = [note for each in (*stack["layers"], stack) for note in each.get("notes", [])]
    counts = stack.get("by_layer") or [{}] * len(stack["layers"])
    rows = [("Layer", layer_phrase(layer) + _evidence(own)) for layer, own in zip(stack["layers"], counts, strict=True)]
    return f"Decoded {stack['at']:,} bits", [*rows, *_counts(stack), *(("Note", note) for note in notes)]


def layer_phrase(layer: dict[str, Any]) -> str:
    name = str(layer.get("name") or "")
    match layer["type"]:
        case "convolutional":
            signed = (
                "-" * bool(sign) + each for each, sign in zip(layer["generators_octal"], layer["inverted"], strict=True)
            )
            return f"{name or 'convolutional'}, generators {' '.join(signed)}" + ", terminated" * bool(
                layer.get("terminated")
            )
        case "reed_solomon":
            roots = f"first root {layer['first_root']}, step {layer['root_step']}"
            return f"{name or 'Reed-Solomon'}, field {layer['field_polynomial']}, {roots}"
        case "sync":
            spread = f", one bit in {layer.get('stride')}" * (layer.get("stride", 1) > 1)
            period = f", every {layer['period']:,} bits" if layer.get("period") else ""
            return f"sync word {layer.get('hex') or layer['word']}{f' ({name})' * bool(name)}{spread}{period}"
        case "additive_scrambler" | "self_synchronising_scrambler" if not name:
            seed = f", from {layer['first_bits']}" if "first_bits" in layer else ""
            return f"{PHRASES[layer['type']]}, taps {' '.join(map(str, layer['delays']))}{seed}"
        case "length_field":
            size = "under a Golay code" if layer.get("golay24_checks") else f"of {8 * layer['bytes']} bits"
            return f"length field {size}" + f", at byte {layer.get('offset')}" * bool(layer.get("offset"))
        case "block_interleaver":
            unit = f"symbols of {layer['symbol_bits']} bits" if layer.get("symbol_bits", 1) > 1 else "bits"
            return f"block interleaver, {layer['rows']} rows of {layer['columns']} {unit}"
        case "plugin":
            return name + "".join(f", {key} {value}" for key, value in layer.get("parameters", {}).items())
        case "iq":
            return f"QPSK pairs, taken as {', '.join(layer['receiver_takes'])}"
        case "bytes":
            return "bytes, low bit first" if layer["bit_order"] == "lsb_first" else "bytes, high bit first"
        case kind if kind in PHRASES:
            return PHRASES[kind].format_map(layer) + f" ({name})" * bool(name)
    return name or str(layer["type"])


def _evidence(counts: dict[str, int]) -> str:
    """Of one code or check."""
    if not counts:
        return ""
    corrected = f", {counts['corrected']:,} bits corrected" * bool(counts["corrected"])
    failed = f", {counts['failed_words']:,} failed" * bool(counts["failed_words"])
    return f": {counts['words']:,} words{failed}{corrected}"


def _counts(stack: dict[str, Any]) -> Iterator[Row]:
    if "words" not in stack:
        return
    yield from () if "by_layer" in stack else _words(stack)
    if stack["verified"] or stack["failed"]:
        yield "Frames", f"{stack['frames']:,}: {stack['verified']:,} verified, {stack['failed']:,} failed"
    else:
        yield "Message", f"{stack['bits']:,} bits, which no check verifies"


def _words(stack: dict[str, Any]) -> Iterator[Row]:
    corrected, share = stack["corrected"], stack["corrected"] / max(1, stack["received_bits"])
    yield (
        "Words",
        f"{stack['words']:,}, of which {stack['failed_words']:,} failed"
        if stack["failed_words"]
        else f"{stack['words']:,}",
    )
    yield (
        "Corrected",
        f"{corrected:,} bit{'s' * (corrected > 1)}, {100 * share:.2g}% of those received" if corrected else "none",
    )
