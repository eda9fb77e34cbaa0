"""A stack in a few plain lines: its layers, and what came out."""

from collections.abc import Iterator
from typing import Any

from blindfec.summary import Row


def describe_stack(stack: dict[str, Any]) -> tuple[str, list[Row]]:
    """A headline, and labelled lines."""
    if not stack["layers"]:
        return f"Nothing decoded from {stack['at']:,} bits", [("Why", stack.get("reason", ""))]
    notes = [note for each in (*stack["layers"], stack) for note in each.get("notes", [])]
    rows = [("Layer", layer_phrase(layer)) for layer in stack["layers"]]
    return f"Decoded {stack['at']:,} bits", [*rows, *_counts(stack), *(("Note", note) for note in notes)]


def layer_phrase(layer: dict[str, Any]) -> str:
    name = str(layer.get("name", layer["type"]))
    if layer["type"] == "convolutional":
        generators = zip(layer["generators_octal"], layer["inverted"], strict=True)
        return f"{name}, generators {' '.join('-' * bool(is_inverted) + each for each, is_inverted in generators)}"
    if layer["type"] == "reed_solomon":
        return f"{name}, field {layer['field_polynomial']}, first root {layer['first_root']}, step {layer['root_step']}"
    return name


def _counts(stack: dict[str, Any]) -> Iterator[Row]:
    if "words" not in stack:
        return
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
    if stack["verified"] or stack["failed"]:
        yield "Frames", f"{stack['frames']:,}: {stack['verified']:,} verified, {stack['failed']:,} failed"
    else:
        yield "Message", f"{stack['bits']:,} bits, which no check verifies"
