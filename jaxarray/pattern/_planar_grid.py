"""The peak side-lobe level of one plane: the one definition, for NumPy and JAX arrays alike.

The pattern is sampled four times a bin, a tile at a time. Those samples bound the cells between
them, and `Search` opens every cell that could hold the peak.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from jaxarray._core.arrays import Values, held, on_host, repeat
from jaxarray._core.errors import InputError
from jaxarray.pattern._peaks import resolved_length
from jaxarray.pattern._planar_arrays import Aperture
from jaxarray.pattern._planar_peaks import Best, Search, headroom, window_max
from jaxarray.pattern._planar_region import Region
from jaxarray.pattern._planar_scene import Scene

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


def cell_counts(scene: Scene, lengths: tuple[float, float]) -> tuple[int, int]:
    """How many cells cover the offsets in view, for an aperture of these lengths."""
    half_u, half_v = (
        math.ceil(scene.coverage.reach_u * _OVERSAMPLE * resolved_length(length, scene.element))
        for length in lengths
    )
    if 4 * half_u * half_v > MAX_CELLS:
        raise InputError(
            f"this aperture needs {4 * half_u * half_v:,} pattern samples, past the limit of "
            f"{MAX_CELLS:,}. Check that lengths are in wavelengths, or use a smaller array."
        )
    return half_u * (1 if scene.even else 2), 2 * half_v


def plane_peak(
    aperture: Aperture, scene: Scene, lengths: tuple[float, float], *, first_null: bool
) -> PlanarPeak:
    """Find the highest side lobe of an aperture that is steered to `scene.beam` already.

    The searches see no gradient. The level is computed again at the places that they find.
    """
    xp, dtype = aperture.x.__array_namespace__(), aperture.x.dtype
    fixed, beam, region = held((aperture, scene.beam, scene.region), xp)
    view = dataclasses.replace(scene, beam=beam, region=region)
    search = _search(fixed, view, lengths)

    def beam_peaks(aperture: Aperture, scene: Scene, u: Values, v: Values) -> Values:
        return aperture.amplitude(u, v) * scene.unscanned(scene.beams(xp, dtype)).gain(u, v)

    beams = view.beams(xp, dtype)
    zero, owner = xp.zeros_like(beams[0]), xp.zeros(beams[0].size, xp.int32)
    top = Best(beam_peaks(fixed, view, zero, zero), zero, zero)
    # Weights that are all in phase peak at zero offset, unless a scan moves the element off it.
    if not (xp is np and scene.even and owner.size == 1 and (aperture.weights.real >= 0).all()):
        top = dataclasses.replace(search, scene=view.unscanned(beams)).climb(owner, top.level)
    view = view.scaled(top.level[None])
    start = (zero[0], zero[0]) if scene.coverage.scan_deg else (top.u[0], top.v[0])
    search = dataclasses.replace(
        search,
        scene=view,
        is_lobe=(lambda u, v: _dips(fixed, view, start, u, v)) if first_null else None,
    )
    best = _over_tiles(fixed, search, lengths)

    found = best.level[0] > 0
    u, v = xp.where(found, best.u, top.u[:1]), xp.where(found, best.v, top.v[:1])
    peaks = beam_peaks(aperture, scene, top.u, top.v)
    scaled = view if xp is np else scene.scaled(peaks[None])
    level = aperture.amplitude(u, v) * scaled.gain(u, v, owner[:1])
    toward_beam = scene.unscanned(beams).gain(zero, zero)[0]
    origin = xp.stack([xp.asarray(part, dtype) for part in scene.beam])
    return PlanarPeak(
        psl_db=xp.where(found, 20 * xp.log10(xp.maximum(level[0], xp.finfo(dtype).tiny)), -xp.inf),
        psl_uv=xp.where(found, origin + xp.concat([u, v]), xp.nan),
        beam_uv=origin + xp.stack([top.u[0], top.v[0]]),
        beam_field=peaks[0] / xp.where(toward_beam > 0, toward_beam, 1),
    )


def highest_point(aperture: Aperture, scene: Scene, lengths: tuple[float, float]) -> Best:
    """The highest point in view, with nothing left out."""
    whole = dataclasses.replace(scene, region=Region())
    return _over_tiles(aperture, _search(aperture, whole, lengths), lengths)


def _search(aperture: Aperture, scene: Scene, lengths: tuple[float, float]) -> Search:
    rows, columns = cell_counts(scene, lengths)
    reach_u = scene.coverage.reach_u
    return Search(
        field=lambda _, u, v: aperture.field(u, v),
        scene=scene,
        half=(reach_u / rows / (2 if scene.even else 1), reach_u / columns),
        nodes=8 if aperture.x.dtype == np.float64 else 6,
        batch=64 if on_host(aperture.x) else 16,
    )


def _over_tiles(aperture: Aperture, search: Search, lengths: tuple[float, float]) -> Best:
    xp, dtype, scene = aperture.x.__array_namespace__(), aperture.x.dtype, search.scene
    cells = cell_counts(scene, lengths)
    # Free positions pay for a phasor per element on each side of a tile, so theirs are larger.
    most = 1024 if on_host(aperture.x) and aperture.weights.ndim == 1 else 256
    tiles = [-(-count // most) for count in cells]
    sides = [-(-count // number) for count, number in zip(cells, tiles, strict=True)]
    first = 0 if scene.even else -cells[0] // 2, -cells[1] // 2

    def search_tile(number: Values, best: Best) -> Best:
        # The highest lobes are usually near the beam, and they close the most cells.
        row = (number // tiles[1] + (0 if scene.even else tiles[0] // 2)) % tiles[0]
        place = row, (number + tiles[1] // 2) % tiles[1]
        index = [first[k] + place[k] * sides[k] + xp.arange(-1, sides[k] + 2) for k in range(2)]
        u, v = (scene.centre[k] + 2 * search.half[k] * index[k].astype(dtype) for k in range(2))
        field = aperture.field(u, v)
        bounds = window_max(abs(field[1:-1, 1:-1]) + headroom(field.real, field.imag), 2)
        if scene.element is not None:
            gain = scene.gain(u[:, None], v)
            bounds = bounds * window_max(gain[1:-1, 1:-1] + headroom(gain), 2)
        if scene.peaks is not None:
            bounds = bounds * scene.peaks.greatest
        u, v = u[1:-2] + search.half[0], v[1:-2] + search.half[1]
        bounds = xp.where(scene.touches(u[:, None], v, search.half), bounds, 0)
        return search.refine(bounds.reshape(1, -1), u, v, best)

    return repeat(xp, math.prod(tiles), search_tile, Best.none(xp, 1, dtype))


def _dips(
    aperture: Aperture, scene: Scene, start: tuple[Values, Values], u: Values, v: Values
) -> Values:
    """Whether the pattern falls below both ends on the way from the beam to each point."""
    xp, dtype = u.__array_namespace__(), u.dtype
    # The steps halve toward the point, since the dip before a shoulder is close to it.
    share = xp.asarray(np.append(1 - 2 ** (-np.arange(20) / 2), 1).astype(dtype))[:, None]
    u, v = start[0] + share * (u - start[0]), start[1] + share * (v - start[1])
    level = aperture.amplitude(u, v) * scene.gain(u, v)
    # A measured element's ripple on the crown of a wide beam is no null.
    depth = 1e-4 if scene.element is None or scene.element.bell_shaped else 1e-2
    rounding = 16 * xp.finfo(dtype).eps * level[0]
    return xp.min(level, axis=0) < xp.minimum(level[0], level[-1]) * (1 - depth) - rounding
