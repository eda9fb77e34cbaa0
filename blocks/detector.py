"""The fourth block: it judges the candidates on the words as received. Words and candidates in, events out."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

from blindfec.coding.algebra.sample import Sample
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.judging.ledger import Ledger
from blindfec.coding.judging.packets.merging import announced, merged, superseded
from blindfec.coding.judging.report import not_found
from blindfec.coding.judging.symbol_ledger import SymbolLedger
from blindfec.coding.settings import Settings
from blindfec.stream.messages import Candidates, End, Event, Frame, Message, Progress, Survey, Words

NO_WORDS = "No words reached the detector."


class Detector:
    consumes: ClassVar[tuple[type, ...]] = (Frame, Words, Candidates, Event, Survey, End)

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ledger: Ledger | None = None
        self._survey = Survey(0, [], [], [], "")
        self._at = 0

    def process(self, message: Frame | Words | Candidates | Event | Survey | End) -> Iterator[Message]:
        ledger = self._ledger
        match message:
            case Event():
                self._at = max(self._at, message.fields["at"])
                yield message
            case Survey():
                self._survey = message
                yield message
            case Frame():
                if ledger and message.revises:
                    yield from (self._event(change) for change in ledger.withdraw())
                elif ledger:
                    yield from (self._event(change) for change in ledger.close())
                    if ledger.has_code:
                        yield self._result(ledger.result())
                self._ledger = self._opened(message)
            case Words() if ledger and (message.length, message.span) == (ledger.length, ledger.span):
                ledger.add(message.start, Sample(message.rows, message.length, message.span, message.reliability))
            case Candidates() if ledger and message.checks.shape[1] == ledger.span // 64 + 1:
                self._at = max(self._at, message.at)
                yield from (self._event(change) for change in ledger.review(message.checks, message.is_settled))
                if ledger.is_complete:
                    yield Progress(self._at, "checking every word", complete=True)
            case End():
                self._at = message.at
                yield from self._finish()

    def _opened(self, frame: Frame) -> Ledger:
        settings, charge = self._settings, -math.log2(self._settings.false_alarm)
        if frame.reed_solomon:
            return SymbolLedger(
                ReedSolomonCode.from_fields(frame.reed_solomon), frame.checks, frame.length, frame.offset, charge
            )
        return Ledger(
            frame.length, frame.span, frame.offset, charge, range(settings.min_length, settings.max_length + 1)
        )

    def _finish(self) -> Iterator[Event]:
        ledger, packets = self._ledger, self._survey.checksum
        changes = [*ledger.close()] if ledger else []
        result = ledger.result() if ledger else not_found(self._survey.reason or NO_WORDS)
        if packets and (both := merged(result, packets)):
            result = both
        elif packets:
            result, changes = packets, [*superseded(changes, ledger.withdraw() if ledger else ()), *announced(packets)]
        elif "reason" in result and self._survey.checksum_reason:
            result["reason"] = f"{self._survey.checksum_reason} As one stream: {result['reason']}"
        yield from map(self._event, changes)
        yield self._result(result)

    def _event(self, fields: dict[str, Any]) -> Event:
        return Event({"event": fields["event"], "at": self._at} | fields)

    def _result(self, fields: dict[str, Any]) -> Event:
        return self._event({"event": "result", **fields, "false_alarm": self._settings.false_alarm})
