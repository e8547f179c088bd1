"""The element's part in a line's worst side lobe, as one weight for each offset.

At the offset t it is the greatest E(direction) / own peak among the beams and frequencies that see
t, on either side of weights that point at broadside. The own peak of a narrow beam is the element's
field toward it. A long line's sweep weighs its patterns by this, and a search its cost.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from jaxarray._backend import Values, namespace
from jaxarray._model import Element, ScanBand

Pull = Callable[[Float[np.ndarray, " beams"], float], Float[np.ndarray, " beams"]]
"""For where beams point and one frequency over f0, each own peak over the field toward it."""

_OFFSETS = 2049
# The element is looked up at this many directions on each side.
_DIRECTIONS = 2**16
# The step between the directions that beams and frequencies see, times the element's aperture.
_STEP = 1 / 16


def line_gain(
    scan_band: ScanBand, element: Element | None, offset_u: Float[Values, "*points"]
) -> Float[Values, "*points"]:
    """That weight for a narrow beam."""
    xp = namespace(offset_u)
    if element is None:
        return xp.ones_like(offset_u)
    offset_u = xp.abs(offset_u)
    if element.bell_shaped and (scan_band.steering == "delay" or not scan_band.bandwidth):
        # The ratio of a log-concave pattern to its own translate is greatest at the scan's end.
        beam = xp.full((), scan_band.scan_u, offset_u.dtype)
        ends = (offset_u / ratio - beam for ratio in (scan_band.top_ratio, scan_band.foot_ratio))
        return element.field(xp.clip(0 * beam, *ends)) / element.field(beam)
    if scan_band.is_single or (element.bell_shaped and not scan_band.scan_deg):
        seen = offset_u / scan_band.top_ratio
        either = xp.maximum(element.field(seen), element.field(-seen))
        return either / element.field(xp.zeros((), seen.dtype))
    return from_table(scan_band, _narrow_table(scan_band, element), offset_u)


def from_table(
    scan_band: ScanBand, table: Float[Values, " offsets"], offset_u: Float[Values, "*points"]
) -> Float[Values, "*points"]:
    """The weight between the entries of a `gain_table`."""
    return namespace(offset_u).interp(offset_u, _offsets(scan_band), table)


def gain_table(
    scan_band: ScanBand, element: Element, pull: Pull | None = None
) -> Float[np.ndarray, " offsets"]:
    """The weight at some offsets, by trying beams and frequencies that lie close together."""
    offset, scan_u, detail = _offsets(scan_band), scan_band.scan_u, max(element.aperture, 4)
    angle = math.asin(scan_u)
    count = 1 if element.bell_shaped else 1 + 2 * min(math.ceil(angle * detail / _STEP), 256)
    beams = np.sin(np.linspace(-angle, angle, count))
    steps = math.ceil(scan_band.bandwidth * scan_band.reach_u * detail / _STEP)
    ratios = np.linspace(scan_band.top_ratio, scan_band.foot_ratio, 1 + min(steps, 128))
    looked_up = element.field(np.linspace(-1, 1, 2 * _DIRECTIONS + 1)) if count > 1 else beams

    most = np.zeros(offset.size)
    for ratio in ratios.tolist():
        pointing = beams * (scan_band.lead(ratio) / ratio)
        for side in (1,) if element.bell_shaped else (1, -1):
            factor = np.ones(count) if pull is None else pull(side * pointing, ratio)
            # The scan's end and the beam that sees the offset on the horizon are taken exactly.
            on_horizon = np.clip(1 - offset / ratio, pointing[0], pointing[-1])
            for exact in (pointing[:1], on_horizon):
                seen = exact + offset / ratio
                peak = element.field(side * exact) * np.interp(exact, pointing, factor)
                gain = np.where(seen <= 1 + 1e-9, element.field(side * seen) / peak, 0)
                np.maximum(most, gain, out=most)
            if count > 1:
                # An index past the horizon is clipped to the zero at the end.
                fields = np.append(looked_up[::side], 0).astype(np.float32)
                index = np.rint((pointing + 1) * _DIRECTIONS).astype(np.int32)[:, None]
                index = index + np.rint(offset * (_DIRECTIONS / ratio)).astype(np.int32)
                scale = (1 / (element.field(side * pointing) * factor)).astype(np.float32)
                gain = fields.take(index, mode="clip") * scale[:, None]
                np.maximum(most, gain.max(axis=0), out=most)
    return most


_narrow_table: Callable[..., np.ndarray] = functools.lru_cache(maxsize=16)(gain_table)


def _offsets(scan_band: ScanBand) -> Float[np.ndarray, " offsets"]:
    """They crowd toward the rim, as even steps in angle do."""
    return np.asarray(scan_band.reach_u * np.sin(np.linspace(0, math.pi / 2, _OFFSETS)))
