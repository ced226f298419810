"""Random choices that a seed names for good.

NumPy may change how `integers`, `choice` or `permutation` use the stream, so everything here
is built from plain uniforms. Changing the order in which they are used changes users' samples.
"""

from numbers import Integral

import numpy as np

from biostat3.core.errors import DataError
from biostat3.core.indices import bincount, repeat, wide

Seed = int | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    """The generator that `seed` names."""
    if isinstance(seed, np.random.Generator):
        return seed
    if seed is not None and (isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0):
        raise DataError(
            f"seed must be a whole number, 0 or more, or a NumPy Generator, not {seed!r}."
        )
    return np.random.Generator(np.random.PCG64(seed))


def seed_label(seed: Seed) -> int | None:
    """The seed as a sample records it."""
    return int(seed) if isinstance(seed, Integral) else None


def _owners(counts: np.ndarray) -> np.ndarray:
    return repeat(np.arange(len(counts)), counts)


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts, dtype=np.int64) - counts


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair (i, rank) with rank < counts[i]."""
    owner = _owners(counts)
    return owner, np.arange(len(owner)) - _starts(counts)[owner]


def distinct_ranks(
    rng: np.random.Generator, counts: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each i, choose sizes[i] of range(counts[i]) at random. Returns sorted pairs (i, rank)."""
    start = _starts(counts)
    # Where most are wanted, draw those to leave out, so that a repeat is never likely.
    inverted = 2 * sizes > counts
    wanted = np.where(inverted, counts - sizes, sizes)
    drawn, lacking = np.empty(0, dtype=np.int64), wanted
    while lacking.any():
        owner = _owners(lacking)
        fresh = start[owner] + (rng.random(len(owner)) * counts[owner]).astype(np.int64)
        drawn = np.sort(np.concatenate([drawn, fresh]))
        drawn = drawn[np.diff(drawn, prepend=-1) > 0]
        lacking = wanted - np.diff(np.searchsorted(drawn, start), append=len(drawn))
    if inverted.any():
        owner, rank = expand(counts * inverted)
        drawn = np.setxor1d(drawn, start[owner] + rank, assume_unique=True)
    owner = _owners(sizes)
    return owner, drawn - start[owner]


def stable_order(codes: np.ndarray) -> np.ndarray:
    """A stable argsort of integers from -1 up; sorting packed values is several times faster."""
    bits = len(codes).bit_length()
    if int(codes.max(initial=0)) >> (63 - bits):
        return wide(np.argsort(codes, kind="stable"))
    packed = codes.astype(np.int64)
    packed <<= bits
    packed |= np.arange(len(codes))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def choose(rng: np.random.Generator, codes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The sorted positions of a simple random sample of sizes[g] rows from each group g.

    A group with fewer rows gives them all.
    """
    counts = bincount(codes, minlength=len(sizes))
    group, rank = distinct_ranks(rng, counts, np.minimum(np.asarray(sizes, np.int64), counts))
    return np.sort(stable_order(codes)[_starts(counts)[group] + rank])
