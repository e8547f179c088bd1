"""The peak side-lobe level of one plane: the one definition, for NumPy and JAX arrays alike.

PSL = 20·log10(max |S·E| outside the main lobe / the main beam's peak), over the visible region.
Samples alone can miss a peak by tenths of a decibel. So the pattern is sampled four times a bin
(1 / the array's length), a tile at a time to limit memory. The samples and their curvature bound
the cells between them, and `CellSearch` opens every cell that could hold the peak.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from jaxarray._backend import Values, held, namespace, on_host, repeat
from jaxarray._core import InputError
from jaxarray._kernels.line import resolved_length
from jaxarray._kernels.plane.cells import CellSearch, HighestPoint, headroom, window_max
from jaxarray._kernels.plane.field import PlanarArray
from jaxarray._kernels.plane.weighting import Weighting
from jaxarray._model import Region

MAX_CELLS = 2**28
_OVERSAMPLE = 4


class PlanarPeak(NamedTuple):
    """The highest side lobe of a planar pattern, and the beam that it is measured against.

    Attributes:
        psl_db: its level; minus infinity where there is no side lobe.
        psl_uv: its direction (u, v). Under a scan or a bandwidth it is where the lobe lies with the
            beam unscanned at the centre frequency, so it can be outside the unit disc.
        beam_uv: the direction of the beam's peak.
        beam_field: the field at that peak, with the element's gain toward the beam taken as 1.
    """

    psl_db: Values
    psl_uv: Values
    beam_uv: Values
    beam_field: Values


def cell_counts(weighting: Weighting, lengths: tuple[float, float]) -> tuple[int, int]:
    """How many cells cover the offsets in view, for an aperture of these lengths."""
    density, element = weighting.scan_band.reach_u * _OVERSAMPLE, weighting.element
    half_u, half_v = (math.ceil(density * resolved_length(one, element)) for one in lengths)
    if 4 * half_u * half_v > MAX_CELLS:
        raise InputError(
            f"this aperture needs {4 * half_u * half_v:,} pattern samples, past the limit of "
            f"{MAX_CELLS:,}. Check that lengths are in wavelengths, or use a smaller array."
        )
    return half_u * (1 if weighting.even else 2), 2 * half_v


def plane_peak(
    array: PlanarArray, weighting: Weighting, lengths: tuple[float, float], *, first_null: bool
) -> PlanarPeak:
    """Find the highest side lobe of an array that is steered to `weighting.beam` already.

    The searches see no gradient. The level is computed again at the places that they find.
    """
    xp, dtype, host = namespace(array.x), array.x.dtype, on_host(array.x)
    fixed, beam, region = held((array, weighting.beam, weighting.region), xp)
    view = dataclasses.replace(weighting, beam=beam, region=region)
    search = _search(fixed, view, lengths)

    def beam_peaks(array: PlanarArray, weighting: Weighting, u: Values, v: Values) -> Values:
        return array.amplitude(u, v) * weighting.unscanned(weighting.beams(xp, dtype)).gain(u, v)

    beams = view.beams(xp, dtype)
    zero, owner = xp.zeros_like(beams[0]), xp.zeros(beams[0].size, xp.int32)
    top = HighestPoint(beam_peaks(fixed, view, zero, zero), zero, zero)
    # Weights that are all in phase peak at zero offset, unless a scan moves the element off it.
    if not (host and weighting.even and owner.size == 1 and (array.weights.real >= 0).all()):
        top = dataclasses.replace(search, weighting=view.unscanned(beams)).climb(owner, top.level)
    view = view.scaled(top.level[None])
    start = (zero[0], zero[0]) if weighting.scan_band.scan_deg else (top.u[0], top.v[0])
    is_lobe = (lambda u, v: _dips(fixed, view, start, u, v)) if first_null else None
    best = _over_tiles(fixed, dataclasses.replace(search, weighting=view, is_lobe=is_lobe), lengths)

    found = best.level[0] > 0
    u, v = xp.where(found, best.u, top.u[:1]), xp.where(found, best.v, top.v[:1])
    peaks = beam_peaks(array, weighting, top.u, top.v)
    scaled = view if host else weighting.scaled(peaks[None])
    level = array.amplitude(u, v) * scaled.gain(u, v, owner[:1])
    toward_beam = weighting.unscanned(beams).gain(zero, zero)[0]
    origin = xp.stack([xp.asarray(part, dtype) for part in weighting.beam])
    return PlanarPeak(
        psl_db=xp.where(found, 20 * xp.log10(xp.maximum(level[0], xp.finfo(dtype).tiny)), -xp.inf),
        psl_uv=xp.where(found, origin + xp.concat([u, v]), xp.nan),
        beam_uv=origin + xp.stack([top.u[0], top.v[0]]),
        beam_field=peaks[0] / xp.where(toward_beam > 0, toward_beam, 1),
    )


def highest_point(
    array: PlanarArray, weighting: Weighting, lengths: tuple[float, float]
) -> HighestPoint:
    """The highest point in view, with nothing left out."""
    whole = dataclasses.replace(weighting, region=Region())
    return _over_tiles(array, _search(array, whole, lengths), lengths)


def _search(array: PlanarArray, weighting: Weighting, lengths: tuple[float, float]) -> CellSearch:
    rows, columns = cell_counts(weighting, lengths)
    reach_u = weighting.scan_band.reach_u
    return CellSearch(
        field=lambda _, u, v: array.field(u, v),
        weighting=weighting,
        half=(reach_u / rows / (2 if weighting.even else 1), reach_u / columns),
        nodes=8 if array.x.dtype == np.float64 else 6,
        batch=64 if on_host(array.x) else 16,
    )


def _over_tiles(
    array: PlanarArray, search: CellSearch, lengths: tuple[float, float]
) -> HighestPoint:
    xp, dtype, weighting = namespace(array.x), array.x.dtype, search.weighting
    cells = cell_counts(weighting, lengths)
    # Free positions pay for a phasor per element on each side of a tile, so theirs are larger.
    most = 1024 if on_host(array.x) and array.weights.ndim == 1 else 256
    tiles = [-(-count // most) for count in cells]
    sides = [-(-count // number) for count, number in zip(cells, tiles, strict=True)]
    first = 0 if weighting.even else -cells[0] // 2, -cells[1] // 2

    def search_tile(number: Values, best: HighestPoint) -> HighestPoint:
        # The highest lobes are usually near the beam, and they close the most cells.
        row = (number // tiles[1] + (0 if weighting.even else tiles[0] // 2)) % tiles[0]
        place = row, (number + tiles[1] // 2) % tiles[1]
        index = [first[k] + place[k] * sides[k] + xp.arange(-1, sides[k] + 2) for k in range(2)]
        u, v = (weighting.centre[k] + 2 * search.half[k] * index[k].astype(dtype) for k in range(2))
        field = array.field(u, v)
        bounds = window_max(xp.abs(field[1:-1, 1:-1]) + headroom(field.real, field.imag), 2)
        if weighting.element is not None:
            gain = weighting.gain(u[:, None], v)
            bounds = bounds * window_max(gain[1:-1, 1:-1] + headroom(gain), 2)
        if weighting.peaks is not None:
            bounds = bounds * weighting.peaks.greatest
        u, v = u[1:-2] + search.half[0], v[1:-2] + search.half[1]
        bounds = xp.where(weighting.touches(u[:, None], v, search.half), bounds, 0)
        return search.refine(bounds.reshape(1, -1), u, v, best)

    return repeat(xp, math.prod(tiles), search_tile, HighestPoint.none(xp, 1, dtype))


def _dips(
    array: PlanarArray, weighting: Weighting, start: tuple[Values, Values], u: Values, v: Values
) -> Values:
    """Whether the pattern falls below both ends on the way from the beam to each point."""
    xp, dtype = namespace(u), u.dtype
    # The steps halve toward the point, since the dip before a shoulder is close to it.
    share = xp.asarray(np.append(1 - 2 ** (-np.arange(20) / 2), 1).astype(dtype))[:, None]
    u, v = start[0] + share * (u - start[0]), start[1] + share * (v - start[1])
    level = array.amplitude(u, v) * weighting.gain(u, v)
    # A measured element's ripple on the crown of a wide beam is no null.
    depth = 1e-4 if weighting.element is None or weighting.element.bell_shaped else 1e-2
    rounding = 16 * float(xp.finfo(dtype).eps) * level[0]
    return xp.min(level, axis=0) < xp.minimum(level[0], level[-1]) * (1 - depth) - rounding
