"""Fill sets one at a time: where each depends on those before, or the eligible go uncounted."""

from array import array
from itertools import chain, count

import numpy as np
import pandas as pd

from biostat3.core.eligibility import Caliper
from biostat3.core.errors import warn
from biostat3.core.indices import bincount, repeat, wide
from biostat3.core.randomness import stable_order
from biostat3.core.risksets import RiskIndex
from biostat3.sampling.calipers import Windows
from biostat3.sampling.waiting import ROW, WaitingLists, cells

_LONG_SCAN = 2**31  # candidates tested
_TRIES, _TRIES_AT_ONCE = (8, 24, 96), 2**16  # a seed's rows depend on these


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
    lists = WaitingLists(index, *cells(group, calipers, anchors), slots)
    waiting, start, size = lists.entries.data, lists.start, lists.size
    batches = (rng.random(lists.n_at_risk).data for _ in count())
    uniforms = chain(next(batches), chain.from_iterable(batches))
    columns = [(caliper.values.data, caliper.width) for caliper in calipers]
    used = np.zeros(0 if person is None else len(person), dtype=bool)
    person_of, is_used = None if person is None else person.data, used.data
    chosen, found = array("q"), array("q")  # a list would scatter its integers over memory
    filled = early = np.empty(0, dtype=np.int64)
    if replace:
        filled, early = _try_blindly(rng, lists, calipers, anchors, slots, wanted)
    left = np.flatnonzero(bincount(filled, minlength=len(turns)) == 0)

    for turn, anchor, slot in zip(left.data, anchors[left].data, slots[left].data, strict=True):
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
            row = entry & ROW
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
                rows, alive = entries & ROW, entries >= still_at_risk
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

    owners = turns[np.append(filled, repeat(left, np.array(found, dtype=np.int64)))]
    order = stable_order(owners)
    return owners[order], np.append(early, np.array(chosen, dtype=np.int64))[order]


def _try_blindly(
    rng: np.random.Generator,
    lists: WaitingLists,
    calipers: list[Caliper],
    anchors: np.ndarray,
    slots: np.ndarray,
    wanted: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill many independent sets at once, each with the first who fit among its random tries.

    Returns pairs (turn, row) for the sets that this fills. Success depends on how many are
    eligible and not on who was tried, so the other sets can start afresh without bias.
    """
    entered = lists.n_entered()
    lacking = np.ones(len(anchors), dtype=bool)
    pairs = [np.empty(0, dtype=np.int64)]
    for tries in (each * wanted for each in _TRIES):
        open_turns = np.flatnonzero(lacking & (entered > min(tries, 2**62)))
        step = max(1, _TRIES_AT_ONCE // tries)
        for start in range(0, len(open_turns), step):
            some = open_turns[start : start + step]
            entries = lists.any_entered(some, rng.random((len(some), tries)))
            alive = np.flatnonzero(entries >> 32 > slots[some, None])
            line, rows = alive // tries, entries.take(alive) & ROW
            fits = rows != anchors[some][line]
            for caliper in calipers:
                gaps = caliper.values[rows] - caliper.values[anchors[some]][line]
                fits &= np.abs(gaps) <= caliper.width
            distinct = pd.unique((wide(some)[line] << 32 | rows)[fits])
            first = np.searchsorted(distinct >> 32, some)
            full = np.diff(first, append=len(distinct)) >= wanted
            pairs.append(distinct[first[full, None] + np.arange(wanted)].ravel())
            lacking[some[full]] = False
    packed = np.concatenate(pairs)
    return packed >> 32, packed & ROW


def most_rows(index: RiskIndex, wanted: int) -> int:
    """A bound on a sample's rows, for which the eligible need no counting."""
    return int((1 + np.minimum(wanted, index.n_at_risk()[index.event_slot])).sum())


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
