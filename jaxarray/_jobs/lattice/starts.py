"""The pair that an interleaving starts from, and the main lobes that it fixes."""

import math
from typing import NamedTuple

import numpy as np

from jaxarray._engine import Engine
from jaxarray._jobs.sweep import CRITERIA, PairLevels, sweep
from jaxarray._measure import BROADSIDE, Figures, measure
from jaxarray._model import Conditions, Lattice, MainLobe, Mask, Region, spectrum_peak
from jaxarray._sets import SlotSet, decimate, inequivalent_decimations, nearest_shapes, sets_of_size

# How many shifts and decimations of a set of another size or count are fitted and compared.
_FITTED = {1: 48, 2: 8}


class StartingPair(NamedTuple):
    """The primary's mask, how it was made, and the lattice and the conditions that it fixes."""

    mask: Mask
    origin: str
    lattice: Lattice
    conditions: list[Conditions]

    def figures(self, mask: Mask) -> list[Figures]:
        """Those of any mask and its complement under these conditions."""
        sides = zip((mask, ~mask), self.conditions, strict=True)
        return [measure(self.lattice.layout(m), c, BROADSIDE, self.lattice) for m, c in sides]

    def levels_db(self, mask: Mask) -> PairLevels:
        """Both their levels."""
        return np.array([figures.psl_db for figures in self.figures(mask)])


def usual_count(shape: tuple[int, ...]) -> int:
    """Half the slots, or a catalogue set's count where that is within one of it."""
    slots = math.prod(shape)
    counts = (found.k for found in sets_of_size(shape))
    return next((k for k in counts if abs(k - slots / 2) <= 1 < min(k, slots - k)), slots // 2)


def nearest_set(shape: tuple[int, ...], count: int) -> SlotSet:
    """The set or complement that has to change in the fewest slots to fit."""
    slots, fill = math.prod(shape), count / math.prod(shape)
    own = [one for found in sets_of_size(shape) for one in (found, found.complement())]
    if exact := [found for found in own if found.k == count]:
        return exact[0]
    shapes = dict.fromkeys([*nearest_shapes(shape), *nearest_shapes(shape, fill)])
    near = [one for other in shapes for f in sets_of_size(other) for one in (f, f.complement())]

    def changes(found: SlotSet) -> float:
        shared = math.prod(np.minimum(found.shape, shape).tolist())
        return 2 - shared / slots - shared / found.n + 2 * abs(found.k / found.n - fill)

    return min(own + near, key=changes)


def first_pair(
    lattice: Lattice,
    source: SlotSet,
    count: int,
    conditions: Conditions,
    criterion: str,
    decimations: bool,
    engine: Engine,
) -> StartingPair:
    """A set's best shift, the best of some fitted shifts, or a user's mask as it is."""
    fits, slots = source.shape == lattice.shape and source.k == count, math.prod(lattice.shape)
    # By Parseval, a spectrum as flat as the set's has this peak at the new size and count.
    mean_power = count * (slots - count) / (slots - 1)
    own_power = source.k * (source.n - source.k) / (source.n - 1)
    peak = spectrum_peak(source.mask) * math.sqrt(mean_power / own_power)
    rules = (
        lattice.resolve(conditions.main_lobe, k / peak, pair=True) for k in (count, slots - count)
    )
    held = [conditions.replace(main_lobe=rule).with_side_lobes() for rule in rules]
    start = StartingPair(source.mask, "", lattice, held)
    if fits and source.parameters is None and not decimations:
        mask, origin = source.mask, f"the given mask ({source.k} of {source.n} slots)"
    elif fits:
        swept = sweep(
            source,
            spacing=lattice.spacing,
            main_lobe=str(conditions.main_lobe),
            element=conditions.element,
            **conditions.scan_band.inputs,
            criterion=criterion,
            decimations=decimations,
            engine=engine,
        )
        mask, origin = swept.mask, f"{swept.set}, at shift {swept.best.shift}"
    else:
        # No seed reaches this, so that every run of a problem is held to the same limits.
        variants = Variants(source, lattice.shape, count)
        masks = variants(_FITTED[len(lattice.shape)], np.random.default_rng(0))
        levels = [start.levels_db(one) for one in masks]
        mask = masks[CRITERIA[criterion](np.transpose(levels)).argmin()]
        origin = f"{source}, fitted to {count} of {mask.size} slots"
    # A line's first nulls are known only once the pair is, and are held from then on.
    for side, figures in enumerate(start.figures(mask)):
        if held[side].main_lobe.region is None:
            rule = MainLobe(held=Region.disc(figures.main_lobe_u))
            held[side] = conditions.replace(main_lobe=rule).with_side_lobes()
    return StartingPair(mask, origin, lattice, held)


class Variants:
    """Draws a set's decimations and shifts, repeated or cut to a lattice, with a given count."""

    def __init__(self, source: SlotSet, shape: tuple[int, ...], count: int) -> None:
        self._source, self._shape, self._count = source, shape, count
        is_set = source.parameters is not None
        self._factors = inequivalent_decimations(source) if is_set else np.ones(1, int)

    def __call__(self, number: int, rng: np.random.Generator) -> np.ndarray:
        """That many masks."""
        return np.stack([self._draw(rng) for _ in range(number)])

    def _draw(self, rng: np.random.Generator) -> Mask:
        mask = decimate(self._source, rng.choice(self._factors)).mask
        for axis, side in enumerate(self._shape):
            mask = mask.take(rng.integers(mask.shape[axis]) + np.arange(side), axis, mode="wrap")
        surplus = int(mask.sum()) - self._count
        # Evenly spread flips leave the beam as it was.
        spare = np.flatnonzero(mask == (surplus > 0))
        cuts = np.arange(abs(surplus) + 1) * spare.size // max(abs(surplus), 1)
        mask.flat[spare[rng.integers(cuts[:-1], cuts[1:])]] = surplus < 0
        return mask
