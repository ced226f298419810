"""Fill sets one at a time: where each depends on those before, or the eligible go uncounted."""

from array import array
from itertools import chain, count

import numpy as np
import pandas as pd

from biostat3.core.eligibility import Caliper
from biostat3.core.errors import warn
from biostat3.core.indices import bincount, repeat
from biostat3.core.randomness import expand, stable_order
from biostat3.core.risksets import RiskIndex
from biostat3.sampling.calipers import Windows

_GRID_CALIPERS = 3  # each one triples the cells that a set looks in
_ROW = 2**32 - 1  # a waiting entry holds its row in these bits, and its `stop` above them
_LONG_SCAN = 2**31  # candidates tested


def draw_in_turn(
    rng: np.random.Generator,
    index: RiskIndex,
    group: np.ndarray,
    calipers: list[Caliper],
    events: np.ndarray,
    wanted: int,
    person: np.ndarray | None = None,
    *,
    replace: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill the sets of `events`, which are in time order. Returns pairs (set, row), sorted by set.

    No set draws its own anchor. Unless `replace`, no row is drawn twice, nor two of one `person`.

    The calipers cut each group into cells, and a row joins its cell's waiting list on entry. A set
    draws from the lists of the cells that it reaches. One who has left is struck off when drawn,
    and one who is outside a caliper, or may be drawn again, is put back after the turn.
    """
    # A person's rows may lie in several groups. Otherwise each group can be finished by itself.
    turns = stable_order(index.event_slot[events]) if person is None else np.arange(len(events))
    anchors, slots = index.event_rows[events[turns]], index.event_slot[events[turns]]
    lists = _WaitingLists(index, *_cells(group, calipers, anchors), slots)
    waiting, start, size = lists.entries.data, lists.start, lists.size
    batches = (rng.random(lists.n_at_risk).data for _ in count())
    uniforms = chain(next(batches), chain.from_iterable(batches))
    columns = [(caliper.values.data, caliper.width) for caliper in calipers]
    used = np.zeros(0 if person is None else len(person), dtype=bool)
    person_of, is_used = None if person is None else person.data, used.data
    chosen, found = array("q"), array("q")  # a list would scatter its integers over memory

    for turn, (anchor, slot) in enumerate(zip(anchors.data, slots.data, strict=True)):
        near, total = lists.admit(turn)
        lacking, still_at_risk = wanted, (slot + 1) << 32
        bands = [(values, values[anchor], width) for values, width in columns]
        aside: list[tuple[int, int]] = []
        patience = 32 + total // 64
        while lacking and total:
            place = int(next(uniforms) * total)
            for cell in near:
                if place < size[cell]:
                    break
                place -= size[cell]
            total, base = total - 1, start[cell]
            size[cell] -= 1
            entry, waiting[base + place] = waiting[base + place], waiting[base + size[cell]]
            if entry < still_at_risk:
                continue
            row = entry & _ROW
            if person_of is not None and is_used[person_of[row]]:
                continue
            fits = row != anchor
            for values, centre, width in bands:
                if abs(values[row] - centre) > width:
                    fits = False
                    break
            if fits:
                chosen.append(row)
                lacking -= 1
                if replace:
                    aside.append((cell, entry))
                elif person_of is not None:
                    is_used[person_of[row]] = True
                continue
            aside.append((cell, entry))
            if len(aside) >= patience:  # few here fit, so it is quicker to test them all at once
                entries = lists.entries_of(near)
                rows, alive = entries & _ROW, entries >= still_at_risk
                if person is not None:
                    alive &= ~used[person[rows]]
                free = np.flatnonzero(alive & (rows != anchor))
                for caliper in calipers:
                    gaps = caliper.values[rows[free]] - caliper.values[anchor]
                    free = free[np.abs(gaps) <= caliper.width]
                picks = free[_at_random(rng, len(free), lacking)]
                alive[picks] = replace
                lists.keep(near, entries, alive)
                chosen.extend(rows[picks].tolist())
                lacking -= len(picks)
                if person is not None:
                    used[person[rows[picks]]] = True
                break
        for cell, entry in aside:
            waiting[start[cell] + size[cell]] = entry
            size[cell] += 1
        found.append(wanted - lacking)

    owners = turns[expand(np.array(found, dtype=np.int64))[0]]
    order = stable_order(owners)
    return owners[order], np.array(chosen, dtype=np.int64)[order]


def most_rows(index: RiskIndex, wanted: int) -> int:
    """A bound on a sample's rows, for which the eligible need no counting."""
    return int((1 + np.minimum(wanted, index.n_at_risk()[index.event_slot])).sum())


def _cells(
    group: np.ndarray, calipers: list[Caliper], anchors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's cell, negative if no set reaches it, and sorted pairs (set, cell it reaches)."""
    cell, sets, reached = group, np.arange(len(anchors)), group[anchors]
    grids = sorted((_strips(caliper, anchors) for caliper in calipers), key=lambda grid: grid[0])
    for _, strip, low, high in grids[:_GRID_CALIPERS]:
        pair, step = expand((high - low + 1)[sets])
        sets, n_strips = sets[pair], int(strip.max()) + 1
        reached, keys = pd.factorize(reached[pair].astype(np.int64) * n_strips + low[sets] + step)
        cell = pd.Index(keys).get_indexer(cell.astype(np.int64) * n_strips + strip)
    return cell, sets, reached


def _strips(
    caliper: Caliper, anchors: np.ndarray
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Cut a column into strips one caliper wide.

    Returns how many rows the anchors' strips hold, each row's strip, and each anchor's first and
    last. It sorts no rows, which at ten million would take longer than all else here.
    """
    values, width = caliper.values, caliper.width
    strip, steps = pd.factorize(np.floor((values - values.min()) / (width or 1.0)), sort=True)
    least, most = np.full(len(steps), np.inf), np.full(len(steps), -np.inf)
    np.minimum.at(least, strip, values)
    np.maximum.at(most, strip, values)
    low = np.searchsorted(most, values[anchors] - width, "left")
    high = np.searchsorted(least, values[anchors] + width, "right") - 1
    before = np.append(0, np.cumsum(bincount(strip)))
    return int((before[high + 1] - before[low]).sum()), strip.astype(np.int32), low, high


class _WaitingLists:
    """Cell c's list is `entries[start[c]:][:size[c]]`. Those yet to enter it stand further on."""

    def __init__(
        self,
        index: RiskIndex,
        cell: np.ndarray,
        turns: np.ndarray,
        reached: np.ndarray,
        slots: np.ndarray,
    ) -> None:
        ever_at_risk = index.first < index.stop
        self.n_at_risk = int(np.count_nonzero(ever_at_risk))
        # In place where possible: fresh arrays of ten million cost more to get than to fill.
        keys, width = cell.astype(np.int64), len(index.time)
        keys *= width
        keys += index.first
        keys[~ever_at_risk | (cell < 0)] = -1
        rows = stable_order(keys)
        keys.sort()
        self.entries = index.stop[rows]
        self.entries <<= 32
        self.entries |= rows

        starts = np.searchsorted(keys, np.arange(reached.max() + 1, dtype=np.int64) * width)
        by_cell, entered = stable_order(reached), np.empty(len(reached), dtype=np.int64)
        asked = reached.astype(np.int64) * width + slots[turns]
        entered[by_cell] = np.searchsorted(keys, asked[by_cell], "right")
        opened = entered > starts[reached]
        self._cells, self._entered = reached[opened].data, entered[opened].data
        self._bounds = np.searchsorted(turns[opened], np.arange(len(slots) + 1)).data
        self._waiting = self.entries.data
        self.start, self._joined, self.size = starts.tolist(), starts.tolist(), [0] * len(starts)

    def admit(self, turn: int) -> tuple[list[int], int]:
        """Bring up to date the lists that a turn reaches. Returns their cells and total length."""
        pairs = slice(self._bounds[turn], self._bounds[turn + 1])
        near, total = self._cells[pairs].tolist(), 0
        waiting, size, joined = self._waiting, self.size, self._joined
        for cell, entered in zip(near, self._entered[pairs], strict=True):
            if new := entered - joined[cell]:
                end = self.start[cell] + size[cell]
                waiting[end : end + new] = waiting[entered - new : entered]
                joined[cell] = entered
                size[cell] += new
            total += size[cell]
        return near, total

    def entries_of(self, cells: list[int]) -> np.ndarray:
        """Several lists, end to end."""
        return np.concatenate([self.entries[self.start[c] :][: self.size[c]] for c in cells])

    def keep(self, cells: list[int], entries: np.ndarray, kept: np.ndarray) -> None:
        """Shorten those lists to the entries marked `kept`."""
        end = 0
        for cell in cells:
            part = slice(end, end := end + self.size[cell])
            own = entries[part][kept[part]]
            self.entries[self.start[cell] :][: len(own)] = own
            self.size[cell] = len(own)


def _at_random(rng: np.random.Generator, n: int, wanted: int) -> np.ndarray:
    """Up to `wanted` of range(n): those with the smallest of n uniforms, in that order."""
    uniforms = rng.random(n)
    if n <= 8 * wanted:
        return np.argsort(uniforms, kind="stable")[:wanted]
    least = np.flatnonzero(uniforms <= np.partition(uniforms, wanted - 1)[wanted - 1])
    return least[np.argsort(uniforms[least], kind="stable")[:wanted]]


def scan_in_turn(
    rng: np.random.Generator, windows: Windows, wanted: int
) -> tuple[np.ndarray, np.ndarray]:
    """The draw that a seed names for a matched cohort with calipers, without replacement.

    A set that blind tries do not fill spends a uniform on every free candidate, so the work grows
    with the square of the cohort, and no faster method can give the same rows.
    """
    unused = np.ones(len(windows.rows), dtype=bool)
    chosen, tries, scanned = [], 32 + 8 * wanted, 0
    for turn, (low, high) in enumerate(zip(windows.low.data, windows.high.data, strict=True)):
        picks = np.empty(0, dtype=np.int64)
        if high - low > 8 * tries:
            tried = low + (rng.random(tries) * (high - low)).astype(np.int64)
            picks = np.array([*dict.fromkeys(tried[unused[tried] & windows.eligible(turn, tried)])])
        if len(picks) < wanted:
            window = slice(low, high)
            free = low + np.flatnonzero(unused[window] & windows.eligible(turn, window))
            picks = free[_at_random(rng, len(free), wanted)]
            if scanned < _LONG_SCAN <= (scanned := scanned + high - low):
                warn(
                    f"This draw is slow: {turn:,} of {len(windows.low):,} sets are filled so far. "
                    "fast=True follows the same rules in far less time, but a seed then gives "
                    "other rows."
                )
        chosen.append(picks[:wanted].copy())
        unused[chosen[-1]] = False
    sets = repeat(np.arange(len(chosen)), [len(picks) for picks in chosen])
    return sets, windows.rows[np.concatenate(chosen)]
