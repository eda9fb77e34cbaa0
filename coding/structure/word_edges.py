"""From a few Reed-Solomon words to their frames: the period, where a word begins and ends, its depth and its mask."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.strings import Symbols, string_of
from blindfec.coding.codes.reed_solomon import MAX_DEPTH, ReedSolomonCode
from blindfec.coding.decoding.symbols import SymbolDecoder
from blindfec.coding.search.roots import code_with_roots

# So many frames of the full length are read around a word, and so many for each period that is tried.
FRAMES = 48
TRIAL_FRAMES = 12
# A frame is taken to have at most so many bits beside its word.
MAX_SPARE_BITS = 1024
# A word's end is looked for within so many symbols, and another word at most so many frames away.
END_SYMBOLS = 16
MAX_PARTS = 8
# A reading that keeps this share of the evidence is as good, where it is the plainer one.
NEARLY = 0.8
# A symbol is taken for a zero if it is one in this share of the words.
ZERO_SHARE = 0.6
# The frames that are tried as the others' reference.
REFERENCES = 12


class Lead(NamedTuple):
    code: ReedSolomonCode
    stops: list[int]
    """Where some of its words end, give or take a few symbols."""
    period: int = 0
    """0 if it is not known."""
    is_inverted: bool = False
    is_masked: bool = False
    """It is the sum of the first of these frames and another that passes."""


class Layout(NamedTuple):
    """Each frame ends with its word."""

    decoder: SymbolDecoder
    period: int
    stop: int
    """That of one frame."""


class _Words(NamedTuple):
    code: ReedSolomonCode
    stops: Integers


@dataclass
class Fitter:
    bits: NDArray[np.uint8]
    steps: int = 0
    """What it has spent."""

    def layouts(self, lead: Lead) -> Iterator[Layout]:
        """One word may have a root by chance at either end of the code's."""
        code = lead.code
        for front, back in ((0, 0), (1, 0), (0, 1), (1, 1)):
            if code.n - code.k - front - back >= 3:
                trimmed = replace(
                    code, k=code.k + front + back, first_root=(code.first_root + front) % code.field.cycle
                )
                if layout := self._layout(lead._replace(code=trimmed)):
                    yield layout

    def _layout(self, lead: Lead) -> Layout | None:
        self._room = (2 * lead.code.field.cycle + END_SYMBOLS) * lead.code.field.degree * MAX_DEPTH
        self._use(self._periodic(lead.stops[0], lead.period) if lead.is_masked else np.uint8(lead.is_inverted))
        code, period = (lead.code, lead.period) if lead.period else self._period(lead)
        count = FRAMES * min(code.field.cycle // code.n, MAX_PARTS)
        words = _Words(code, self._stops(lead.stops[0], period, code, count) if period else np.array(lead.stops))
        if np.count_nonzero(self._evidence(words) > 0) < 2:
            return None
        words = self._deepest(self._trimmed(words, period, takes_zeros=not lead.is_masked))
        mask: Symbols | int | None = words.code.field.cycle * lead.is_inverted
        if lead.is_masked:
            words, mask = self._unless_plain(words, self._mask(words), period)
        if mask is None:
            return None
        decoder = self._widest(SymbolDecoder(words.code, mask), words.stops)
        length = decoder.code.length
        # What is left of a frame with room for a second word is not looked at, so each word is then a frame.
        return Layout(
            decoder, period if length <= period < max(2 * length, length + 65) else length, int(words.stops[0])
        )

    def _use(self, mask: NDArray[np.uint8] | np.uint8) -> None:
        self._string: Rows = string_of(np.pad(self.bits ^ mask, self._room))

    def _periodic(self, stop: int, period: int) -> NDArray[np.uint8]:
        """The frame that ends at `stop`, over and over."""
        first = max(0, min(stop - period, len(self.bits) - period))
        return np.resize(np.roll(self.bits[first : first + period], first), len(self.bits))

    def _stops(self, stop: int, period: int, code: ReedSolomonCode, most: int) -> Integers:
        """Of the nearest frames."""
        counts = np.arange(-most, most + 1)
        stops = stop + period * counts[np.argsort(abs(counts), kind="stable")]
        slack = code.depth * code.field.degree
        return stops[(stops >= code.length - slack) & (stops <= len(self.bits))][:most]

    def _cut(self, words: _Words) -> Symbols:
        return SymbolDecoder(words.code).cut(self._string, words.stops + self._room - words.code.length)

    def _evidence(self, words: _Words) -> Floats:
        """Parity is news, so a word that ends as the one before it, or in a run of one symbol, earns less."""
        code, decoder = words.code, SymbolDecoder(words.code)
        _, sent, errors = decoder.correct(self._cut(words))
        self.steps += 30_000 + errors.size * (4 * code.n + 3 * (code.n - code.k) ** 2)
        is_fill, last = (sent[:, :, code.k :] == sent[:, :, -1:]).all(axis=2), sent[:, -1, -1]
        evidence = np.where(is_fill, 0, decoder.evidence(errors[:, :, None])).sum(axis=1)
        return np.asarray(evidence - code.field.degree * ((last == np.roll(last, 1)) & ~is_fill[:, -1]))

    def _best(self, choices: Iterable[_Words]) -> _Words:
        return max(choices, key=lambda words: self._evidence(words).sum())

    def _period(self, lead: Lead) -> tuple[ReedSolomonCode, int]:
        """It is 0 for words that come in bursts."""
        code, stop = lead.code, lead.stops[0]

        def evidence(choice: tuple[ReedSolomonCode, int]) -> Floats:
            """Of the other frames within one reach, since short ones are more often idle."""
            count = max(TRIAL_FRAMES, TRIAL_FRAMES * code.field.cycle * code.depth * code.field.degree // choice[1])
            return self._evidence(_Words(choice[0], self._stops(stop, choice[1], choice[0], count)[1:]))

        def for_each_bit(choice: tuple[ReedSolomonCode, int]) -> float:
            return float((each := evidence(choice)).sum() / max(2, len(each)) / choice[1])

        unbroken = [(each, each.length) for each in _of_lengths(code, 0, code.field.cycle)]
        near = code.length + np.arange(MAX_SPARE_BITS + 1)
        gaps = np.concatenate([near, -near, 2 * near, -2 * near])
        gaps = gaps[(stop + gaps >= code.length) & (stop + gaps <= len(self.bits))]
        likeliest = abs(gaps[np.argsort(-self._evidence(_Words(code, stop + gaps)))[:4]]).tolist()
        distances = {*likeliest, *(abs(other - stop) for other in lead.stops[1:4])}
        parts = range(1, MAX_PARTS + 1)
        periods = sorted({each // part for each in distances for part in parts if each >= part * code.length})
        best = max([*unbroken, *((code, period) for period in periods)], key=for_each_bit)
        return best if evidence(best).sum() > MARGIN_BITS and for_each_bit(best) * best[1] > 1 else (code, 0)

    def _trimmed(self, words: _Words, period: int, *, takes_zeros: bool) -> _Words:
        """With the edges at which most words pass."""
        for _ in range(2):
            code, stops = words
            size = code.field.degree
            shifts = sorted(range(-END_SYMBOLS - code.depth, END_SYMBOLS + code.depth + 1), key=abs)
            moved = [_Words(code, stops + size * shift) for shift in shifts]
            grown = [
                _Words(each, stops + size * shift)
                for shift in shifts
                for each in _of_lengths(code, code.n + shift // code.depth, code.n + shift // code.depth)
            ]
            words = self._best([*moved, *grown, self._without_last_zeros(words)])
            most = period // (size * code.depth) if period else code.field.cycle
            choices = [_Words(each, words.stops) for each in _of_lengths(code, 0, most)]
            words = self._shortest(choices or [words], period, takes_zeros=takes_zeros)
        return words

    def _without_last_zeros(self, words: _Words) -> _Words:
        """A word passes with any number of them."""
        code, (_, sent, errors) = words.code, SymbolDecoder(words.code).correct(self._cut(words))
        sent = sent[(errors >= 0).all(axis=1) & sent.any(axis=(1, 2))]
        sent = sent.transpose(0, 2, 1).reshape(-1, code.n * code.depth)
        count = int(np.bincount((sent[:, ::-1] != 0).argmax(axis=1), minlength=1).argmax())
        shorter = _of_lengths(code, code.n - count // code.depth, code.n)[0]
        return _Words(shorter, words.stops - count * code.field.degree)

    def _shortest(self, choices: list[_Words], period: int, *, takes_zeros: bool) -> _Words:
        """Several short words pass for a long one. Zeros before a word are a part of it, unless too many are."""
        totals = [self._evidence(each).sum() for each in choices]
        index = next(index for index, total in enumerate(totals) if total >= min(max(totals), NEARLY * max(totals)))
        for later in range(index + 1, len(choices)):
            index = later if totals[later] > totals[index] + MARGIN_BITS else index
        for words in choices[index:] if takes_zeros else ():
            stride = words.code.depth * words.code.field.degree
            before = self._cut(words._replace(stops=words.stops - stride))[:, :, 0]
            if (before == 0).mean() < ZERO_SHARE or 0 < period < words.code.length + stride:
                return words
        return choices[index]

    def _deepest(self, words: _Words) -> _Words:
        """Interleaved short words pass for one word with other roots."""
        code, choices = words.code, [words]
        for parts in range(2, MAX_DEPTH // code.depth + 1):
            is_root = np.zeros(code.field.cycle, np.bool_)
            is_root[parts * code.exponents % code.field.cycle] = True
            if not code.n % parts and (each := code_with_roots(code.alphabet, code.n // parts, is_root)):
                choices.append(_Words(replace(each, depth=code.depth * parts), words.stops))
        return self._best(choices)

    def _mask(self, words: _Words) -> Symbols | None:
        """A frame without its errors, which are those that most of its sums with other frames share."""
        self._use(np.uint8(0))
        received, decoder = self._cut(words), SymbolDecoder(words.code)
        mask = np.zeros(received.shape[1:], np.uint8)
        for turn, alike in enumerate(received.transpose(1, 0, 2)[:, :, None]):
            trials = [decoder.correct(alike ^ reference) for reference in alike[:REFERENCES]]
            index = int(np.argmax([decoder.evidence(trial.errors).sum() for trial in trials]))
            sums, sent, errors = trials[index]
            changes = (sums ^ sent)[errors >= 0]
            if len(changes) < 3:
                return None
            middle = np.sort(changes, axis=0)[(len(changes) - 1) // 2 :][:2].max(axis=0)
            mask[turn] = alike[index, 0] ^ middle * (2 * (changes == middle).sum(axis=0) > len(changes))
        return mask

    def _unless_plain(self, words: _Words, mask: Symbols | None, period: int) -> tuple[_Words, Symbols | int | None]:
        """The sum of two frames lacks their constant symbols, with which the words may pass as they are."""
        code, size = words.code, words.code.field.degree
        decoder = SymbolDecoder(code, 0 if mask is None else mask)
        masked = decoder.evidence(decoder.correct(self._cut(words)).errors).sum()
        codes = _of_lengths(code, code.n, period // (size * code.depth)) or [code]
        longer = [_Words(each, words.stops) for each in codes]
        for is_inverted in (False, True):
            self._use(np.uint8(is_inverted))
            plain = self._shortest(longer, period, takes_zeros=True)
            if self._evidence(plain).sum() > max(MARGIN_BITS, NEARLY * masked):
                return plain, code.field.cycle * is_inverted
        self._use(np.uint8(0))
        whole = longer[-1]
        if mask is not None and code.n < whole.code.n == code.field.cycle:
            leading = self._cut(whole)[:, :, : -code.n]
            if (leading == np.median(leading, axis=0)).mean() > NEARLY:
                return whole, np.hstack([np.median(leading, axis=0).astype(np.uint8), mask])
        return words, mask

    def _widest(self, decoder: SymbolDecoder, stops: Integers) -> SymbolDecoder:
        """With all the roots in a row that the corrected words share."""
        self._use(np.uint8(0))
        code = decoder.code
        _, sent, errors = decoder.correct(self._cut(_Words(code, stops)))
        spectra = code.alphabet.spectra(decoder.unmasked(sent)[errors >= 0])
        # A word that was wrongly corrected has just the roots that it was given.
        is_root = (spectra == 0).mean(axis=0) > NEARLY if len(spectra) > 2 else np.zeros(code.field.cycle, np.bool_)
        wider = code_with_roots(code.alphabet, code.n, is_root)
        return replace(decoder, code=replace(wider, depth=code.depth)) if wider and wider.k < code.k else decoder


def _of_lengths(code: ReedSolomonCode, least: int, most: int) -> list[ReedSolomonCode]:
    roots = code.n - code.k
    return [replace(code, n=n, k=n - roots) for n in range(max(least, roots + 1), min(most, code.field.cycle) + 1)]
