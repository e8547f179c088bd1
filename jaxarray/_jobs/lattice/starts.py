"""The pair that an interleaving starts from, and the main lobes that it fixes."""

import math
from typing import NamedTuple

import numpy as np

from jaxarray._engine import Engine
from jaxarray._jobs.lattice.meter import Meter
from jaxarray._jobs.lattice.slots import Mask
from jaxarray._jobs.sweep import CRITERIA, sweep
from jaxarray._measure import Spacing
from jaxarray._model import MainLobe, Region, envelope_edge_u, spectrum_peak
from jaxarray._sets import SlotSet, decimate, inequivalent_decimations, nearest_shapes, sets_of_size

# How many shifts and decimations of a set of another size or count are fitted and compared.
_FITTED = {1: 48, 2: 8}


class StartingPair(NamedTuple):
    """The primary's mask, how it was made, and each subarray's main lobe."""

    mask: Mask
    origin: str
    regions: tuple[Region, Region]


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
    meter: Meter,
    source: SlotSet,
    count: int,
    rule: MainLobe,
    criterion: str,
    decimations: bool,
    engine: Engine,
) -> StartingPair:
    """A set's best shift, the best of some fitted shifts, or a user's mask as it is."""
    fits = source.shape == meter.shape and source.k == count
    # With the first-null rule, the edges are known only once the pair is.
    regions = _regions(meter, source, count, rule)
    for region in regions or ():
        meter.check_region(region, rule)
    if fits and source.parameters is None and not decimations:
        mask, origin = source.mask, f"the given mask ({source.k} of {source.n} slots)"
    elif fits:
        swept = sweep(
            source,
            spacing=meter.spacing,
            main_lobe=str(rule),
            criterion=criterion,
            element=meter.element,
            scan_deg=meter.scan_band.scan_deg,
            bandwidth=meter.scan_band.bandwidth,
            decimations=decimations,
            engine=engine,
        )
        mask, origin = swept.mask, f"{swept.set}, at shift {swept.best.shift}"
    else:
        # No seed reaches this, so that every run of a problem is held to the same limits.
        masks = Variants(source, meter.shape, count)(
            _FITTED[len(meter.shape)], np.random.default_rng(0)
        )
        primary, complement = regions or (None, None)
        levels = [(meter.psl_db(one, primary), meter.psl_db(~one, complement)) for one in masks]
        mask = masks[CRITERIA[criterion](np.transpose(levels)).argmin()]
        origin = f"{source}, fitted to {count} of {mask.size} slots"
    if regions is None:
        nulls = [meter.figures(one, None).main_lobe_u for one in (mask, ~mask)]
        regions = Region.disc(nulls[0]), Region.disc(nulls[1])
        meter.check_region(Region.disc(max(nulls)), rule)
    return StartingPair(mask, origin, regions)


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


def _regions(
    meter: Meter, source: SlotSet, count: int, rule: MainLobe
) -> tuple[Region, Region] | None:
    spacing, slots = meter.spacing, math.prod(meter.shape)
    if rule.rule == "first-null":
        return (Region.box(meter.shape, spacing),) * 2 if isinstance(spacing, tuple) else None
    if rule.half_width_u is not None:
        return (Region.disc(rule.half_width_u),) * 2
    # By Parseval, a spectrum as flat as the set's has this peak at the new size and count.
    mean_power = count * (slots - count) / (slots - 1)
    own_power = source.k * (source.n - source.k) / (source.n - 1)
    peak = spectrum_peak(source.mask) * math.sqrt(mean_power / own_power)
    primary, complement = (envelope(meter.shape, spacing, k / peak) for k in (count, slots - count))
    return primary, complement


def envelope(shape: tuple[int, ...], spacing: Spacing, beam_over_peak: float) -> Region:
    """The envelope rule's region for a given K / max|F|, which is 1 for a single element."""
    single = np.arange(math.prod(shape)).reshape(shape) == 0
    if isinstance(spacing, tuple):
        return Region(*(beam_over_peak * size for size in Region.envelope(single, spacing)))
    return Region.disc(beam_over_peak * envelope_edge_u(single, spacing))
