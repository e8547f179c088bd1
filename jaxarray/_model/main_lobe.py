"""The main-lobe rules: which directions do not count as side lobes."""

import dataclasses
import math
from collections.abc import Collection

import numpy as np
from jaxtyping import Bool

from jaxarray._core import InputError, checks

_SPELLINGS = {
    "envelope": "envelope",
    "first-null": "first-null",
    "u": "u=VALUE (a half-width in u)",
    "width": "width=DEG (a full width in degrees)",
}


# The envelope rule needs the slots of a lattice.
LAYOUT_RULES = ("first-null", "u", "width")


@dataclasses.dataclass(frozen=True)
class MainLobe:
    """A main-lobe rule: "envelope", "first-null", "u" or "width".

    The last two have a value. So has an envelope that is held at another mask's edge.
    """

    rule: str
    value: float | None = None

    @property
    def half_width_u(self) -> float | None:
        """The edge of a fixed rule; None where the array decides it."""
        if self.rule == "width" and self.value is not None:
            return math.sin(math.radians(self.value / 2))
        return self.value

    def __str__(self) -> str:
        return self.rule if self.value is None else f"{self.rule}={self.value:.12g}"


def parse_main_lobe(text: object, rules: Collection[str] = tuple(_SPELLINGS)) -> MainLobe:
    """Read a rule as users write it, allowing only the named `rules`."""
    rule, equals, value = (part.strip() for part in str(text).lower().partition("="))
    if rule not in rules or bool(equals) != (rule in ("u", "width")):
        known = ", ".join(_SPELLINGS[name] for name in rules)
        raise InputError(f"main lobe {text!r} is not a rule for this job. Use one of: {known}.")
    if not equals:
        return MainLobe(rule)
    try:
        size = float(value)
    except ValueError:
        raise InputError(f"main lobe {text!r} needs a number: {_SPELLINGS[rule]}.") from None
    if rule == "width" and size >= 180:
        raise InputError(f"main lobe {text!r} covers all angles. Use a width under 180 degrees.")
    return MainLobe(rule, checks.number(f"main lobe {rule}", size, above=0))


def spectrum_peak(mask: Bool[np.ndarray, "*lattice"]) -> float:
    """max |F(k)| over k ≠ 0, where F is the DFT of the mask. No shift changes it."""
    return float(np.abs(np.fft.rfftn(mask.astype(np.float64))).ravel()[1:].max())


def envelope_edge_u(
    mask: Bool[np.ndarray, " n"], spacing: float, peak: float | None = None
) -> float:
    """Oliveri and Massa's edge for a line: K / (2·N·d·max|F|). `peak` is that max|F|, if known."""
    return float(mask.sum()) / (2 * mask.size * spacing * float(peak or spectrum_peak(mask)))
