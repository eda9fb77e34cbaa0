"""Packets are also searched as a stream. Which of the two results stands?"""

from collections.abc import Iterable, Iterator
from typing import Any

from blindfec.coding.algebra.evidence import evidence_bits
from blindfec.coding.algebra.remainders import reduced_basis

Fields = dict[str, Any]

# A stream result that implies so many times the errors of the packets, and more than the least, is not their code.
STREAM_DIRTIER = 4
LEAST_ERROR_RATE = 0.002

_OF_PACKETS = ("crc", "byte_sum", "packets")


def merged(stream: Fields, packets: Fields) -> Fields | None:
    """The stream's result, with what the packets add to it. None if theirs replaces it."""
    # A code of these packets would hold in all that pass.
    if not stream["checks"] or stream["bit_error_rate"] > STREAM_DIRTIER * packets["bit_error_rate"] + LEAST_ERROR_RATE:
        return None
    is_aligned = (stream["kind"], stream["length"], stream["offset"]) == ("block", packets["length"], packets["offset"])
    own = {name: packets[name] for name in _OF_PACKETS if name in packets and is_aligned}
    if is_aligned and _span(stream) == _span(packets):
        is_crc = "CRC" in stream.get("name", "CRC") or "byte_sum" in packets
        notes = [*stream.get("notes", []), *packets.get("notes", [])]
        names = {"name": packets["name"], "status": packets["status"]} | {"notes": notes} if is_crc else {}
        return {name: value for name, value in (stream | own | names).items() if value != []}
    # Where few packets vary in few bits, their parts obey checks by count. Those never add up to a whole code.
    if stream["status"] != "complete" and stream["length"] < packets["length"]:
        return None
    width = packets["byte_sum"]["width"] if "byte_sum" in packets else len(packets["checks"])
    parities = sum(len(check["positions"]) > 1 for check in stream["checks"])
    return stream | own if parities * packets["length"] > width * stream["length"] else None


def superseded(unsaid: list[Fields], retractions: Iterable[Fields]) -> Iterator[Fields]:
    """The events that take back the stream's checks. One that is still `unsaid` needs none."""
    fresh = [change["positions"] for change in unsaid if change["event"] == "check"]
    yield from (change for change in unsaid if change["event"] == "retract")
    yield from (change for change in retractions if change["positions"] not in fresh)


def announced(packets: Fields) -> Iterator[Fields]:
    """The events that lead up to the packets' result."""
    offset = packets["offset"]
    yield {"event": "lock", "length": packets["length"], "offset": offset, "start": offset, "inverted": False}
    for check in packets["checks"]:
        evidence = round(float(evidence_bits(check["words"], check["failures"])), 1)
        yield {"event": "check", **check, "evidence_bits": evidence}


def _span(result: Fields) -> frozenset[int]:
    checks = result["checks"]
    return reduced_basis([sum(2 << position for position in check["positions"]) | check["value"] for check in checks])
