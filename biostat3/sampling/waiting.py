"""Cut a cohort into cells by its calipers, and list who is waiting to be drawn in each."""

from functools import cached_property

import numpy as np
import pandas as pd

from biostat3.core.eligibility import Caliper
from biostat3.core.indices import bincount, wide
from biostat3.core.randomness import expand, stable_order
from biostat3.core.risksets import PIECE, RiskIndex, count_up_to

ROW = 2**32 - 1  # a waiting entry holds its row in these bits, and its `stop` above them
_GRID_CALIPERS = 3  # each one triples the cells that a set looks in


def cells(
    group: np.ndarray, calipers: list[Caliper], anchors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's cell, negative if no set reaches it, and sorted pairs (set, cell it reaches)."""
    cell, sets, reached = group.astype(np.int64), np.arange(len(anchors)), group[anchors]
    grids = sorted((_strips(caliper, anchors) for caliper in calipers), key=lambda grid: grid[0])
    for _, strip, low, high in grids[:_GRID_CALIPERS]:
        pair, step = expand((high - low + 1)[sets])
        sets, n_strips = sets[pair], int(strip.max()) + 1
        reached, keys = pd.factorize(reached[pair].astype(np.int64) * n_strips + low[sets] + step)
        numbered = pd.Index(keys)
        for start in range(0, len(cell), PIECE):
            rows = slice(start, start + PIECE)
            cell[rows] = numbered.get_indexer(cell[rows] * n_strips + strip[rows])
    return cell, sets, reached


def _strips(
    caliper: Caliper, anchors: np.ndarray
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Cut a column into strips one caliper wide.

    Returns how many rows the anchors' strips hold, each row's strip, and each anchor's first and
    last. It sorts no rows, which at ten million would take longer than all else here.
    """
    values, width = caliper.values, caliper.width
    step = (values - values.min()) / (width or 1.0)
    steps = np.sort(pd.unique(np.floor(step, out=step)))
    strip = count_up_to(steps[1:], step)
    least, most = np.full(len(steps), np.inf), np.full(len(steps), -np.inf)
    np.minimum.at(least, strip, values)
    np.maximum.at(most, strip, values)
    low = np.searchsorted(most, values[anchors] - width, "left")
    high = np.searchsorted(least, values[anchors] + width, "right") - 1
    before = np.append(0, np.cumsum(bincount(strip)))
    return int((before[high + 1] - before[low]).sum()), strip.astype(np.int32), low, high


class WaitingLists:
    """Cell c's list is `entries[start[c]:][:size[c]]`. Those yet to enter it stand further on.

    It takes what `cells` returns, and overwrites `cell`.
    """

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
        keys, width, absent = cell, len(index.time), ~ever_at_risk | (cell < 0)
        keys *= width
        keys += index.first
        keys[absent] = -1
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

    def n_entered(self) -> np.ndarray:
        """How many have entered each turn's cells by then, whether or not they have left."""
        return np.diff(self._stretches[0][np.asarray(self._bounds)])

    def any_entered(self, turns: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """One of those entries for each uniform, a line for each turn. Call it before `admit`."""
        (before, shift), bounds = self._stretches, np.asarray(self._bounds)
        low, high = bounds[turns], bounds[turns + 1]
        place = before[low, None] + wide(uniforms * (before[high] - before[low])[:, None])
        stretch = np.zeros(place.shape, dtype=np.uint8)
        for step in range(1, (high - low).max()):
            stretch += place >= before[np.minimum(low + step, high), None]
        return self.entries[place + shift[low[:, None] + stretch]]

    @cached_property
    def _stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """With all turns' lists end to end: where each begins, and how far from its true place."""
        start = np.array(self.start, dtype=np.int64)[np.asarray(self._cells)]
        before = np.append(0, np.cumsum(np.asarray(self._entered) - start))
        return before, start - before[:-1]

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
