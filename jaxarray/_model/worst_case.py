"""The beam and frequency at which a level is reached."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxarray._core import Record


def direction_text(direction_u: ArrayLike) -> str:
    """One direction in degrees from broadside: with a sign on a line, or else with its azimuth."""
    u, *v = np.ravel(direction_u).tolist()
    if not v:
        return f"{math.degrees(math.asin(min(max(u, -1), 1))):z.1f}°"
    text = direction_text(math.hypot(u, *v))
    azimuth_deg = round(math.degrees(math.atan2(v[0], u)), 1) % 360
    return text if text == "0.0°" else f"{text} (azimuth {azimuth_deg:g}°)"


@dataclasses.dataclass(frozen=True, eq=False)
class WorstCase(Record):
    """The one pattern, among those of a scan and a band, whose side lobe sets the PSL.

    Where several tie, as they do without an element, it is the unscanned beam at f0 if that is
    among them. On a plane a direction is a pair (u, v). For a batch, each field has a first axis.

    Attributes:
        beam_u: where that beam is steered to. With phase steering it points there at f0 only.
        frequency_ratio: its frequency over f0.
        lobe_u: the direction of its highest side lobe; NaN where there is none.
    """

    beam_u: Any
    frequency_ratio: Any
    lobe_u: Any

    @property
    def beam_deg(self) -> Any:
        """`beam_u` as an angle from broadside; on a plane, that and the azimuth from x."""
        return self._degrees(self.beam_u)

    @property
    def lobe_deg(self) -> Any:
        """`lobe_u` in the same way."""
        return self._degrees(self.lobe_u)

    def _degrees(self, direction: Any) -> Any:
        u = np.asarray(direction, np.float64)
        if u.ndim == np.ndim(self.frequency_ratio):
            return np.degrees(np.arcsin(u.clip(-1, 1)))[()]
        from_broadside = np.arcsin(np.linalg.norm(u, axis=-1).clip(max=1))
        return np.degrees(np.stack([from_broadside, np.arctan2(u[..., 1], u[..., 0])], axis=-1))

    def _beam_text(self) -> str:
        frequency = f"{self.frequency_ratio:.4g}·f0".removeprefix("1·")
        return f"the beam at {direction_text(self.beam_u)}, at {frequency}"

    def _summary(self) -> dict[str, Any]:
        names = "beam_u", "beam_deg", "frequency_ratio", "lobe_u", "lobe_deg"
        return {name: getattr(self, name) for name in names}
