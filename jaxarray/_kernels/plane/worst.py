"""The worst state of planar patterns: samples the patches that the search of states reads."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from jaxarray._backend import Values, namespace, to_complex
from jaxarray._kernels.plane.cells import CellSearch, HighestPoint, Rivals
from jaxarray._kernels.plane.weighting import Pair
from jaxarray._kernels.scan import Beams, Patches, Scan, Worst, WorstGain, worst_state

Field = Callable[[Values, Values, Values], Values]
"""As `CellSearch.field`."""

# The beam is sampled in z = 2π·σ·t, where σ is the array's rms extent. In z every beam is about
# round, and a uniform array's first null is at 1.8.
_BEAM_SPAN, _BEAM_HALF_SAMPLES = 3.5, 28
_RAYS = 32
# No offset that a beam can peak at is longer.
_WIDEST_U = 2.2
# A lobe's patch has 32 samples to a bin, and reaches three quarters of a bin each way.
_LOBE_SAMPLES, _LOBE_HALF_SAMPLES = 32, 24


def planar_beams(
    scan: Scan,
    sheared: Callable[[Values], Field],
    patterns: int,
    spread: tuple[Values, Values, Values],
    widening: Values | float = 1.0,
) -> Beams:
    """The beams of some patterns.

    Args:
        scan: the states and the element.
        sheared: for a slope k, the array factor at (a, k·a + b) as a function of a and b.
        patterns: how many there are.
        spread: the variances and the covariance (xx, yy, xy) of the elements' positions.
        widening: how much wider than those imply the weights' phases may make the beam.
    """
    xp, half = namespace(scan.own), _BEAM_HALF_SAMPLES
    least = (_BEAM_SPAN / (2 * math.pi * _WIDEST_U)) ** 2
    xx, yy, xy = (part / widening**2 for part in spread)
    slope = -xy / (yy + least)
    step_a, step_b = (
        _BEAM_SPAN / (2 * math.pi * half) / xp.sqrt(part + least) for part in (xx + slope * xy, yy)
    )
    index = scan.constant(np.tile(np.arange(-half, half + 1.0), (patterns, 1)))
    pattern = xp.arange(patterns, dtype=xp.int32)
    amplitude = xp.abs(sheared(slope)(pattern, index * step_a, index * step_b))
    along, across = to_complex(step_a, step_a * slope), to_complex(0 * step_b, step_b)
    patches = Patches(amplitude, xp.full(patterns, -half * (along + across)), along, across)

    def offsets(places: np.ndarray) -> Values:
        return scan.constant(places.real) * along + scan.constant(places.imag) * across

    rays = np.exp(2j * math.pi * np.arange(_RAYS) / _RAYS) * np.arange(half - 1)[:, None]
    allowed = _before_minima(patches.power(pattern[:, None, None], offsets(rays)))
    # A ripple moves the peak a little way, and a steep element a long one.
    share = np.linspace(-1, 1, 25 if scan.rippled else 9)
    side = 0.7 * half * share * (1 + share**2) / 2
    reach = 1.3 if scan.rippled else 4.0
    cloud = offsets(side[:, None] + 1j * side)
    return Beams(scan, dataclasses.replace(patches, allowed=allowed), cloud, reach)


def planar_worst(
    search: CellSearch,
    beams: Beams,
    find: Callable[[CellSearch], HighestPoint],
    extents: Pair,
    *,
    first_null: bool = False,
) -> tuple[Worst, Bool[Values, " patterns"]]:
    """The worst state of each pattern, and whether it has a side lobe.

    `find` runs the search over offsets that it is given, which keeps the rivals of the best lobe.
    `extents` are the array's along x and y.
    """
    scan, xp, gain = beams.scan, namespace(beams.cloud), WorstGain(beams.scan, beams)
    rivals, within_db = (4, 0.2) if scan.is_round else (8, 0.6)
    if scan.scan_band.is_single:
        rivals, within_db = 2, 0.0
    detail = 1 + (scan.element.aperture if scan.rippled else 0)
    bin_u, bin_v = (1 / (extent + detail) for extent in extents)
    weighting = dataclasses.replace(search.weighting, worst=gain)
    kept = Rivals(rivals, within_db, (bin_u / 4, bin_v / 4))
    best = find(dataclasses.replace(search, weighting=weighting, rivals=kept))
    lobes, found = to_complex(best.u, best.v), best.level > 0
    if weighting.even and scan.rippled:
        lobes, found = xp.concat([lobes, -lobes], axis=1), xp.concat([found, found], axis=1)

    half, steps = _LOBE_HALF_SAMPLES, (bin_u / _LOBE_SAMPLES, bin_v / _LOBE_SAMPLES)
    index = scan.constant(np.arange(-half, half + 1.0))
    patch = xp.arange(lobes.size, dtype=xp.int32)
    centre = lobes.reshape(-1, 1)
    u, v = centre.real + steps[0] * index, centre.imag + steps[1] * index
    along, across = to_complex(steps[0], 0 * steps[0]), to_complex(0 * steps[1], steps[1])
    amplitude = xp.abs(search.field(patch // lobes.shape[1], u, v))
    patches = Patches(amplitude, centre[:, 0] - half * (along + across), along, across)
    region = None if first_null else weighting.region
    patch = patch.reshape(lobes.shape)
    worst = worst_state(gain, beams, patches, patch, lobes, found, reach=2.0, region=region)
    return worst, found[:, 0]


def _before_minima(
    power: Float[Values, "patterns radii rays"],
) -> Bool[Values, "patterns samples samples"]:
    """Which samples of a beam's patch come before the first minimum on the ray nearest them."""
    xp, radii = namespace(power), power.shape[1]
    radius = xp.arange(1, radii - 1, dtype=xp.int32)[:, None]
    here = power[:, 1:-1] * (1 + 1e-3)
    is_minimum = (power[:, 2:] > here) & (here < xp.max(power[:, :2], axis=1, keepdims=True))
    is_minimum = is_minimum & (power[:, 1:-1] <= power[:, :-2] * (1 + 1e-3))
    first = xp.min(xp.where(is_minimum, radius, 2 * radii), axis=1)
    side = np.arange(-_BEAM_HALF_SAMPLES, _BEAM_HALF_SAMPLES + 1)
    place = side[:, None] + 1j * side
    ray = np.rint(np.angle(place) * (_RAYS / (2 * math.pi))).astype(np.int32) % _RAYS
    return xp.greater_equal(first[:, ray], np.rint(abs(place)).astype(np.int32))
