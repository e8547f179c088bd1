"""The level of a line under a scan and a band: finds the worst state, and measures that pattern."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from jaxarray._backend import Scalar, Values, held, namespace
from jaxarray._kernels.line.peaks import (
    Grid,
    LineRegion,
    Moments,
    Peak,
    candidates,
    refined_peak,
    survey,
)
from jaxarray._kernels.scan import Beams, Patches, Scan, State, WorstGain, scan_of, worst_state
from jaxarray._model import Element, Region, ScanBand

# Inside a fixed edge, the own peak is sought this many times as far out as the first minima.
_NEAR_IN = 3


def true_peak(
    grid: Grid,
    amplitude: Float[Values, " samples"],
    moments: Callable[..., tuple[Moments, Moments]],
    *,
    half_width_u: Scalar | None,
    beam_u: Values,
    scan_band: ScanBand,
    element: Element | None,
    steered: bool,
    stray_u: float = 0.0,
) -> tuple[Peak, State | None]:
    """The highest side lobe, and its state if one is worse than the others.

    Args:
        amplitude: the array factor's magnitude on the grid.
        moments: for grid indices (r,), the real and imaginary parts (r, TAYLOR_TERMS) of
            Σ w·exp(2πi·x·u)·y^k, where y = 2π·step_u·(x - the aperture's centre).
        steered: whether `beam_u` may be other than zero.
        stray_u: as in `scan_of`. The other arguments are a `LineRegion`'s.
    """
    region = LineRegion(grid, half_width_u, beam_u, scan_band, element)
    xp = namespace(amplitude)
    fixed = held((amplitude, beam_u, half_width_u), xp)
    scan = scan_of(scan_band, element, fixed[1], steered=steered, stray_u=stray_u)
    if scan is not None and not scan_band.is_single:
        state = _worst_state(
            region._replace(beam_u=fixed[1], half_width_u=fixed[2]), fixed[0], scan
        )
        region = region._replace(state=state if scan_band.scan_deg else state._replace(beam=beam_u))
    found = candidates(region, amplitude)
    return refined_peak(region, found, *moments(found.indices)), region.state


def _worst_state(region: LineRegion, amplitude: Float[Values, " samples"], scan: Scan) -> State:
    xp, grid, dtype = namespace(amplitude), region.grid, amplitude.dtype

    def offsets(index: Values) -> Values:
        return index.astype(dtype) * grid.step_u - region.beam_u

    first = xp.full(1, grid.first, xp.int32)
    patches = Patches(amplitude[None], offsets(first), grid.step_u, mirrored=grid.mirrored)
    own = xp.abs(offsets(survey(region._replace(element=None), amplitude).beam))[:, 0]
    # A sixteenth of a bin, and far enough to reach the region's ends from their rows.
    lobe_reach = xp.clip(xp.min(own) / (16 * grid.step_u), 1.5, 4)
    if region.half_width_u is not None:
        own = xp.maximum(own, xp.minimum(region.half_width_u, _NEAR_IN * own))
    share = np.linspace(-1, 1, 129 if scan.rippled else 33)
    cloud = scan.constant(share) * xp.where(scan.constant(share) < 0, own[0], own[-1])
    reach = xp.max(own) * (float(share[1] - share[0]) / grid.step_u)
    beams = Beams(scan, patches, cloud, reach, lambda offset: xp.clip(offset, -own[0], own[-1]))
    gain = WorstGain(scan, beams)

    seen = survey(region._replace(gain_of_all=gain), amplitude, 5 if scan.rippled else 2)
    lobes = offsets(seen.candidates.rows).reshape(1, -1)
    worst = worst_state(
        gain,
        beams,
        patches,
        xp.zeros(lobes.shape, xp.int32),
        lobes,
        seen.is_lobe.reshape(1, -1),
        reach=lobe_reach,
        region=None if region.half_width_u is None else Region.disc(region.half_width_u),
    )
    return State(worst.state.beam[0], worst.state.ratio[0])
