"""The element's part in a plane's worst side lobe, over a cone of beams and a band.

At the offset t it is G(t) = max E(b + t·f0 / f) / E(b), over the beams b and frequencies f for
which that direction is visible. For a bell-shaped element the worst beam lies on the cone, opposite
the offset. For any other it must be searched for, which is too slow to do at every offset. So it is
found once on a polar grid, and an offset tries the beams of the nodes around it.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from jaxarray._backend import Scalar, Values, namespace, repeat
from jaxarray._model import Element, ScanBand

Pair = tuple[Values, Values]
Point = tuple[Scalar, Scalar]
BeamScale = Callable[[Pair, Values], Values]
"""A further factor for each beam (u, v) and frequency f / f0."""

# How many frequencies stand for the band when the element has no simple shape.
_FREQUENCIES = 9
_TINY = 1e-30


def bearing(u: Values, v: Values) -> Pair:
    """The unit vector along each offset, and zero at zero."""
    length = namespace(u).sqrt(u * u + v * v + _TINY)
    return u / length, v / length


def band(scan_band: ScanBand) -> tuple[float, float]:
    """The lowest and the highest frequency, over f0."""
    return 2 - scan_band.top_ratio, scan_band.top_ratio


def planar_gain(
    scan_band: ScanBand,
    element: Element | None,
    u: Values,
    v: Values,
    beam_scale: BeamScale | None = None,
    worst: np.ndarray | None = None,
) -> Values:
    """The greatest E(direction) / E(beam) among the beams and frequencies that see an offset.

    A scanned element of no simple shape takes `beam_scale`, and a table from `worst_beams`.
    """
    xp = namespace(u)
    u, v = xp.broadcast_arrays(u, v)
    if element is None:
        return xp.ones_like(u)
    zero = xp.zeros((), u.dtype)
    if scan_band.scan_deg == 0:
        return band_field(scan_band, element, (zero, zero), u, v) / element.field(zero, zero)
    if element.bell_shaped:
        far_u, far_v = (-scan_band.scan_u * part for part in bearing(u, v))
        at_beam = element.field(zero + scan_band.scan_u, zero)
        on_beam = (u == 0) & (v == 0)
        return xp.where(on_beam, 1, band_field(scan_band, element, (far_u, far_v), u, v) / at_beam)

    worst = _unscaled_worst_beams(scan_band, element) if worst is None else worst
    radii, bearings, _ = worst.shape
    table = xp.asarray(worst.astype(u.dtype))
    # Whole numbers carry no gradient, so none passes through the root or the angle at zero.
    ring = (xp.sqrt(u * u + v * v) * ((radii - 1) / scan_band.reach_u)).astype(xp.int32)
    spoke = ((xp.arctan2(v, u) + math.pi) * (bearings / (2 * math.pi))).astype(xp.int32)

    def try_node(k: Values, most: Values) -> Values:
        node = table[xp.minimum(ring + k // 2 % 2, radii - 1), (spoke + k % 2) % bearings]
        # The last trial is the beam and the frequency that see the farthest.
        farthest = xp.asarray([1, 0, scan_band.top_ratio], u.dtype)
        x, y, ratio = xp.moveaxis(xp.where(k == 4, farthest, node), -1, 0)
        return xp.maximum(most, _trial(scan_band, element, beam_scale, (u, v), (x, y), ratio))

    return repeat(xp, 5, try_node, xp.zeros_like(u))


def band_field(scan_band: ScanBand, element: Element, beam: Point, u: Values, v: Values) -> Values:
    """The element's greatest field among the frequencies at which one beam sees an offset."""
    xp = namespace(u)
    most, least = (1 / ratio for ratio in band(scan_band))

    def field(stretch: Scalar) -> Values:
        return element.field(beam[0] + stretch * u, beam[1] + stretch * v)

    if scan_band.bandwidth == 0:
        return field(1.0)
    if element.bell_shaped:
        nearest_broadside = -(beam[0] * u + beam[1] * v) / xp.maximum(u * u + v * v, 1e-12)
        return field(xp.clip(nearest_broadside, least, most))
    step = (most - least) / (_FREQUENCIES - 1)

    def higher(k: Values, highest: Values) -> Values:
        return xp.maximum(highest, field(most - step * k.astype(u.dtype)))

    return repeat(xp, _FREQUENCIES - 1, higher, field(least))


def worst_beams(
    scan_band: ScanBand, element: Element, beam_scale: BeamScale | None = None
) -> Float[np.ndarray, "radii bearings 3"]:
    """For a polar grid of offsets, the worst beam (x, y, as `_trial` takes it) and frequency."""
    radii = min(max(math.ceil(6 * scan_band.reach_u * element.aperture), 17), 49)
    radius = np.maximum(np.linspace(0, scan_band.reach_u, radii), 1e-3)
    offset = -radius[:, None] * _ring(2 * radii)
    low, high = band(scan_band)
    most, best = np.zeros(offset.shape), np.tile([1, 0, high], (*offset.shape, 1))

    def attempt(x: ArrayLike, y: ArrayLike, ratio: ArrayLike) -> None:
        length = np.maximum(1, np.hypot(x, y))
        trial = np.stack(np.broadcast_arrays(x / length, y / length, np.clip(ratio, low, high)), -1)
        x, y, ratio = np.moveaxis(trial, -1, 0)
        gain = _trial(scan_band, element, beam_scale, (offset.real, offset.imag), (x, y), ratio)
        np.copyto(best, trial, where=(gain > most)[..., None])
        np.maximum(most, gain, out=most)

    rings = min(max(math.ceil(4 * scan_band.scan_u * element.aperture), 3), 9)
    for beam in np.concatenate([*(k / rings * _ring(6 * k) for k in range(rings, 0, -1)), [0]]):
        for ratio in sorted({low, 1.0, high}):
            attempt(beam.real, beam.imag, ratio)
    axes = np.diag([1 / rings, 1 / rings, (high - low) / 2])[: 3 if scan_band.bandwidth else 2]
    for size in 0.6 ** np.arange(1, 9):
        for move in (*axes, *-axes):
            attempt(*np.moveaxis(best + size * move, -1, 0))
    return best


_unscaled_worst_beams: Callable[..., np.ndarray] = functools.lru_cache(maxsize=8)(worst_beams)


def _trial(
    scan_band: ScanBand,
    element: Element,
    beam_scale: BeamScale | None,
    offset: Pair,
    place: Pair,
    ratio: Values,
) -> Values:
    """One beam's gain at one frequency, or zero where it does not see the offset.

    The beam is x + iy times the one on the cone opposite the offset, which always sees it.
    """
    (u, v), (x, y) = offset, place
    xp = namespace(u)
    far_u, far_v = (-scan_band.scan_u * part for part in bearing(u, v))
    beam = far_u * x - far_v * y, far_u * y + far_v * x
    seen_u, seen_v = beam[0] + u / ratio, beam[1] + v / ratio
    gain = element.field(seen_u, seen_v) / xp.maximum(element.field(*beam), _TINY)
    seen = (seen_u**2 + seen_v**2 <= 1) | ((x == 1) & (ratio == scan_band.top_ratio))
    return xp.where(seen, gain if beam_scale is None else gain * beam_scale(beam, ratio), 0)


def _ring(count: int) -> Complex[np.ndarray, " count"]:
    return np.exp(2j * math.pi * np.arange(count) / count)
