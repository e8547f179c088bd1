"""Decimations: the same parameters, and another pattern between the spectrum's samples."""

import numpy as np
from jaxtyping import Bool, Int
from numpy.typing import ArrayLike

from jaxarray._core import InputError
from jaxarray._sets.slot_set import SlotSet, correlation, size_text

Units = Int[np.ndarray, "units axes"]


def decimate(slots: SlotSet, factor: ArrayLike) -> SlotSet:
    """The set {factor·d}. A plane takes one factor for each axis."""
    factors = np.asarray(factor) % np.array(slots.shape)
    if (np.gcd(factors, slots.shape) != 1).any():
        raise InputError(
            f"a decimation must be coprime to {size_text(slots.shape)}, not {factor!s}."
        )
    if (factors == 1).all():
        return slots
    family = f"{slots.family}, decimated by {','.join(map(str, factors))}"
    return SlotSet(slots.shape, slots.members * factors % np.array(slots.shape), family)


def inequivalent_decimations(slots: SlotSet) -> Int[np.ndarray, " count *axes"]:
    """The least factor of each class of decimations, 1 first; pairs on a plane.

    Two decimations are in one class when one is a shift of the other or of its mirror image, so
    that their sweeps hold the same levels. Pass each factor to `decimate`.
    """
    shape = np.array(slots.shape)
    every = np.indices(slots.shape).reshape(len(shape), -1).T
    units = every[(np.gcd(every, shape) == 1).all(axis=1)]
    group = _multipliers(slots, units)
    for mirror in (1 - 2 * np.eye(len(shape), dtype=np.int64)) % shape:
        _extend(group, mirror)
    members = np.argwhere(group)
    covered = np.zeros(slots.shape, bool)
    firsts = []
    for unit in units.tolist():
        if not covered[tuple(unit)]:
            firsts.append(unit)
            covered[tuple((members * unit % shape).T)] = True
    return np.array(firsts).reshape(-1, *slots.members.shape[1:])


def _multipliers(slots: SlotSet, units: Units) -> Bool[np.ndarray, "*lattice"]:
    """True at the factors that only shift the set."""
    shape = np.array(slots.shape)
    spectrum = np.fft.fftn(slots.mask.astype(np.float64)) / np.sqrt(slots.k)
    # F(a)·F(b)·F(-a-b) is the same for every shift, so it dismisses most factors at once.
    for a, b in np.random.default_rng(0).integers(shape, size=(6, 2, len(shape))):
        product = np.prod([spectrum[tuple((units * c % shape).T)] for c in (a, b, -a - b)], axis=0)
        units = units[np.isclose(product, product[0], rtol=1e-6, atol=1e-6)]
    group = np.zeros(slots.shape, bool)
    group[(1,) * len(shape)] = True
    settled = group.copy()
    while len(units := units[~settled[tuple(units.T)]]):
        if correlation(slots.mask, decimate(slots, units[0]).mask).max() == slots.k:
            _extend(group, units[0])
            settled |= group
        else:
            settled[tuple((np.argwhere(group) * units[0] % shape).T)] = True
    return group


def _extend(group: Bool[np.ndarray, "*lattice"], unit: Int[np.ndarray, " axes"]) -> None:
    """Grow a group of factors, in place, by all powers of one more."""
    shape = np.array(group.shape)
    while not group[tuple(unit)]:
        group[tuple((np.argwhere(group) * unit % shape).T)] = True
        unit = unit * unit % shape
