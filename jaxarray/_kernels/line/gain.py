"""The element's part in a line's worst side lobe, where the beam is too narrow for it to pull.

At the offset t it is the greatest E(direction) / E(beam) among the beams and frequencies that see
t. A long line's sweep weighs its patterns by it, and a search its cost.
"""

import math

import numpy as np
from jaxtyping import Float

from jaxarray._backend import Values, namespace, repeat
from jaxarray._model import Element, ScanBand

# How many frequencies and offsets stand for their ranges when there is no closed form.
_FREQUENCIES = 33
_OFFSETS = 2049


def line_gain(
    scan_band: ScanBand, element: Element | None, offset_u: Float[Values, "*points"]
) -> Float[Values, "*points"]:
    """That gain for weights that point at broadside, on the side where it is greater."""
    xp, top = namespace(offset_u), scan_band.top_ratio
    if element is None:
        return xp.ones_like(offset_u)
    offset_u = xp.abs(offset_u)
    if element.bell_shaped and (scan_band.steering == "delay" or not scan_band.bandwidth):
        # The ratio of a log-concave pattern to its own translate is greatest at the scan's end.
        beam = xp.full((), scan_band.scan_u, offset_u.dtype)
        nearest = xp.clip(0 * beam, offset_u / top - beam, offset_u / scan_band.foot_ratio - beam)
        return element.field(nearest) / element.field(beam)
    if offset_u.size > _OFFSETS and not (element.bell_shaped or scan_band.is_single):
        # The worst of many beams is dear, and no finer in detail than the element is in angle.
        known = scan_band.reach_u * np.sin(np.linspace(0, math.pi / 2, _OFFSETS))
        table = xp.asarray(known.astype(offset_u.dtype))
        return xp.interp(offset_u, table, line_gain(scan_band, element, table))

    count = 1
    if scan_band.scan_deg and not element.bell_shaped:
        wanted = 32 * element.aperture * math.asin(scan_band.scan_u)
        count = min(max(129, int(wanted) | 1), 513)
    angles = np.linspace(-1, 1, count) * math.asin(scan_band.scan_u)
    beams, offset = xp.asarray(np.sin(angles).astype(offset_u.dtype)), offset_u[..., None]
    frequencies = _FREQUENCIES if scan_band.bandwidth else 1

    def higher(number: Values, most: Values) -> Values:
        ratio = top - number.astype(most.dtype) * (scan_band.bandwidth / (_FREQUENCIES - 1))
        lead = scan_band.lead(ratio)
        # A beam that does not see the offset gives way to the one that sees it on the horizon.
        beam = xp.maximum(xp.minimum(beams, (ratio - offset) / lead), -scan_band.scan_u)
        direction, pointing = (offset + beam * lead) / ratio, beam * (lead / ratio)
        gain = element.field(direction) / element.field(pointing)
        if not element.bell_shaped:
            gain = xp.maximum(gain, element.field(-direction) / element.field(-pointing))
        seen = (direction[..., 0] <= 1 + 1e-9) | (number == 0)
        return xp.maximum(most, xp.where(seen, xp.max(gain, axis=-1), 0))

    return repeat(xp, frequencies, higher, xp.zeros_like(offset_u))
