"""Count and find the eligible under several calipers, a block of rows at a time.

Within a block, a set's members are bits, 64 to a word. Sort the block by any one column, and the
rows below each limit are running sums of those bits. A block that a set's window covers whole is
counted in a few steps, whatever its size; bits are listed only where a window ends or a draw falls.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from biostat3.core.indices import repeat
from biostat3.core.limits import require_memory
from biostat3.core.randomness import stable_order
from biostat3.core.risksets import count_up_to

_SMALLEST_BLOCK, _LARGEST_BLOCK = 2**13, 2**15  # a rank within a block fits 16 bits
_WORDS_AT_ONCE = 2**18
_SETS_AT_ONCE = 2**13
_WORTH_A_TABLE = 300  # sets that cover a block
_ONE = np.uint64(1)


class Band(NamedTuple):
    """Set i admits the rows with `low[i] <= values < high[i]`."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray


class BlockPool:
    """Set i holds the positions `low[i] <= p < high[i]` that are at risk and within every band.

    Windows must not nest: one that starts later ends no sooner. A position stands for `rows[p]`.
    """

    def __init__(
        self,
        rows: np.ndarray,
        window: tuple[np.ndarray, np.ndarray],
        follow_up: tuple[np.ndarray, np.ndarray],
        slots: np.ndarray,
        bands: list[Band],
    ) -> None:
        # Numbered by their windows, the sets that reach a block stand side by side.
        order = stable_order(window[0] + window[1])
        self._number = np.empty_like(order)
        self._number[order] = np.arange(len(order))
        self._low, self._high = low, high = window[0][order], window[1][order]
        self._rows, self._follow_up, self._after = rows, follow_up, _Limits(slots[order] + 1)
        self._bands = [_as_ranks(band, order) for band in bands]
        # A set pays a step for each block that it covers, and a block's length for each it lists.
        self._size = int(np.clip(8 * np.sqrt((high - low).mean()), _SMALLEST_BLOCK, _LARGEST_BLOCK))

        starts = np.arange(0, len(rows), self._size)
        begin = np.searchsorted(high, starts, "right")
        end = np.searchsorted(low, starts + self._size)
        self._offset = np.cumsum(end - begin, dtype=np.int64) - end
        n_pairs = int((end - begin).sum(dtype=np.int64))
        require_memory(4.0 * n_pairs, "Matching within several calipers")
        # For each block and each set that reaches it: the set's members in earlier blocks.
        self._before = np.empty(n_pairs, dtype=np.int32)
        counts = np.zeros(len(order), dtype=np.int64)
        for block in np.flatnonzero(begin < end).tolist():
            sets, offset = slice(begin[block], end[block]), self._offset[block]
            self._before[offset + sets.start : offset + sets.stop] = counts[sets]
            counts[sets] += self._count(block, np.arange(sets.start, sets.stop))
        self.counts = counts[self._number]

    def select(self, sets: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The row with each rank in each set."""
        sets = self._number[sets]
        order = stable_order(sets)
        sets, ranks = sets[order], ranks[order]
        block, last = self._low[sets] // self._size, (self._high[sets] - 1) // self._size
        while (block < last).any():
            middle = (block + last + 1) // 2
            reached = self._before[self._offset[middle] + sets] <= ranks
            block, last = np.where(reached, middle, block), np.where(reached, last, middle - 1)
        ranks = ranks - self._before[self._offset[block] + sets]

        positions, by_block = np.empty(len(sets), dtype=np.int64), stable_order(block)
        numbers, starts = np.unique(block[by_block], return_index=True)
        for number, asked in zip(numbers, np.split(by_block, starts[1:]), strict=False):
            distinct, line = np.unique(sets[asked], return_inverse=True)
            for part, bits in self._members(self._block(number), distinct):
                span = slice(*np.searchsorted(line, [part.start, part.stop]))
                found = _find_bits(bits, line[span] - part.start, ranks[asked[span]])
                positions[order[asked[span]]] = number * self._size + found
        return self._rows[positions]

    def _block(self, number: int) -> "_Block":
        rows = slice(number * self._size, min((number + 1) * self._size, len(self._rows)))
        return _Block(rows, self._follow_up, [values for values, _ in self._bands])

    def _count(self, number: int, sets: np.ndarray) -> np.ndarray:
        block, counts = self._block(number), np.empty(len(sets), dtype=np.int64)
        whole = (self._low[sets] <= block.rows.start) & (block.rows.stop <= self._high[sets])
        if len(self._bands) == 1 and whole.sum() >= _WORTH_A_TABLE:
            limits, covering = self._bands[0][1], sets[whole]
            changes = self._after.count_all_below(block.changes.values, covering)
            ranks = limits.count_all_below(block.columns[0].values, covering)
            counts[whole] = block.count(changes, *ranks)
            listed = np.flatnonzero(~whole)
        else:
            listed = np.arange(len(sets))
        for part, bits in self._members(block, sets[listed]):
            counts[listed[part]] = np.bitwise_count(bits).sum(axis=1, dtype=np.uint16)
        return counts

    def _members(self, block: "_Block", sets: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Parts of `sets`, each with a line of bits for each of its sets."""
        step = max(1, _WORDS_AT_ONCE // block.words)
        for start in range(0, len(sets), step):
            some = sets[start : start + step]
            bits = block.changes.bits_below(self._after.limits[some])
            for column, (_, limits) in zip(block.columns, self._bands, strict=True):
                below = column.bits_below(limits.limits[:, some])
                below[1] ^= below[0]
                bits &= below[1]
            _keep_between(
                bits, self._low[some] - block.rows.start, self._high[some] - block.rows.start
            )
            yield slice(start, start + step), bits


class _Limits:
    """A small whole number, or several, for each set. The sets run along the last axis."""

    def __init__(self, limits: np.ndarray) -> None:
        self.limits, self._largest = limits.astype(np.intp), int(limits.max())

    def count_all_below(self, ordered: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """How many of `ordered` lie below the limits of adjacent sets, with no search for each."""
        gaps = np.diff(np.minimum(ordered, self._largest), prepend=-1, append=self._largest)
        below = repeat(np.arange(len(gaps), dtype=np.int32), gaps)
        return below.take(self.limits[..., sets[0] : sets[-1] + 1])


def _as_ranks(band: Band, order: np.ndarray) -> tuple[np.ndarray, _Limits]:
    """A band's values and limits, as small whole numbers that compare in the same way."""
    distinct, rank = np.unique(np.append(band.low[order], band.high[order]), return_inverse=True)
    ranks = count_up_to(distinct, band.values, out=np.empty(len(band.values), dtype=np.int32))
    return ranks, _Limits(rank.reshape(2, -1) + 1)


class _Sorted:
    """Ascending `values`. Passing one turns the bit of its row on, or else off."""

    def __init__(
        self, values: np.ndarray, rows: np.ndarray, words: int, off: np.ndarray | None = None
    ) -> None:
        self.values, self.rows, self.off, self._words = values, rows, off, words
        self._word, self._bit = (rows >> 6).astype(np.intp), _ONE << (rows & 63).astype(np.uint64)
        if off is not None:
            self._bit *= np.where(off, ~np.uint64(0), _ONE)  # minus one, as the sums wrap round

    def bits_after(self, passed: np.ndarray) -> np.ndarray:
        """A line of bits for each of the ascending numbers of values passed."""
        table = np.zeros((len(passed), self._words), dtype=np.uint64)
        gaps = np.diff(passed, prepend=0)
        place = repeat(np.arange(0, table.size, self._words), gaps)
        place += self._word[: len(place)]
        np.add.at(table.ravel(), place, self._bit[: len(place)])
        if self._words < 200:
            return np.cumsum(table, axis=0, out=table)
        for above, line in pairwise(table):  # cumsum goes down the columns, at a third of the speed
            line += above
        return table

    def bits_below(self, limits: np.ndarray) -> np.ndarray:
        """A line of bits for each limit."""
        distinct, line = np.unique(limits.ravel(), return_inverse=True)
        table = self.bits_after(np.searchsorted(self.values, distinct))
        return table.take(line.reshape(limits.shape), axis=0)


class _Block:
    """Some adjacent positions, sorted by their entries and exits, and by each band's column."""

    def __init__(
        self, rows: slice, follow_up: tuple[np.ndarray, np.ndarray], columns: list[np.ndarray]
    ) -> None:
        self.rows, size = rows, int(rows.stop - rows.start)
        self.words = (size // 64 + 1) | 1  # lines of a power of two would share the cache's slots
        times = np.concatenate([end[rows] for end in follow_up])
        order = stable_order(times)
        leaves = order >= size
        self.changes = _Sorted(times[order], order - size * leaves, self.words, leaves)
        self.columns = []
        for values in columns:
            order = stable_order(values[rows])
            self.columns.append(_Sorted(values[rows][order], order, self.words))

    def count(self, passed: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Those at risk after `passed` changes whose rank in the one column is in [low, high).

        A table holds the answer after every 64th change. The changes since then are one word.
        """
        changes, by_value = self.changes, self.columns[0].rows
        rank = np.empty(len(by_value), dtype=np.uint16)
        rank[by_value] = np.arange(len(rank))
        rank = rank[changes.rows]
        every_64th = np.arange(0, len(rank) + 1, 64)
        table = _Sorted(changes.values, rank, self.words, changes.off).bits_after(every_64th)
        through = np.cumsum(np.bitwise_count(table), axis=1, dtype=np.uint16).ravel()
        padding = (0, 64 - len(rank) % 64)
        recent = np.pad(rank, padding).reshape(-1, 64)
        left = _pack(np.pad(np.asarray(changes.off), padding))

        counts = np.empty(len(passed), dtype=np.int32)
        for start in range(0, len(passed), _SETS_AT_ONCE):
            part = slice(start, start + _SETS_AT_ONCE)
            line, ends = (passed[part] >> 6).astype(np.intp), np.stack([low[part], high[part]])
            place = line * self.words + (ends >> 6)
            above = table.ravel()[place] >> (ends & 63).astype(np.uint64)
            below = through[place] - np.bitwise_count(above)
            ends, shifted = ends.astype(np.uint16), recent.take(line, axis=0)
            shifted -= ends[0, :, None]  # a rank below the band wraps round to a large one
            inside = _pack(shifted < (ends[1] - ends[0])[:, None]) & _lowest(passed[part] & 63)
            counts[part] = below[1] - below[0]
            counts[part] += np.bitwise_count(inside)
            counts[part] -= 2 * np.bitwise_count(inside & left[line])
        return counts


def _pack(flags: np.ndarray) -> np.ndarray:
    return np.packbits(flags, bitorder="little").view("<u8")


def _lowest(n_bits: np.ndarray) -> np.ndarray:
    return (_ONE << n_bits.astype(np.uint64)) - _ONE


def _keep_between(bits: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Clear each line's bits outside `low <= bit < high`."""
    words, last = np.arange(bits.shape[1], dtype=np.int16), 64 * bits.shape[1] - 1
    cut = np.flatnonzero((low > 0) | (high < last))
    low, high = np.clip(low[cut], 0, last), np.clip(high[cut], 0, last)
    bits[cut, low >> 6] &= ~_lowest(low & 63)
    bits[cut, high >> 6] &= _lowest(high & 63)
    first, final = ((end >> 6).astype(np.int16)[:, None] for end in (low, high))
    bits[cut] *= (first <= words) & (words <= final)


def _find_bits(bits: np.ndarray, line: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The place of the bit with each rank in each line."""
    through = np.zeros(bits.size + 1, dtype=np.int32)
    np.cumsum(np.bitwise_count(bits), dtype=np.int32, out=through[1:])
    start = line * bits.shape[1]
    ranks = (through[start] + ranks).astype(np.int32)
    place = np.searchsorted(through, ranks, "right") - 1
    word, ranks = bits.ravel()[place], ranks - through[place]
    bit = np.zeros(len(word), dtype=np.int64)
    for step in (32, 16, 8, 4, 2, 1):
        bit += step * (np.bitwise_count(word & _lowest(bit + step)) <= ranks)
    return 64 * (place - start) + bit
