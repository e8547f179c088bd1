"""The main-lobe rules: which directions do not count as side lobes."""

import dataclasses
import math
from collections.abc import Collection

from jaxarray._core import InputError, checks
from jaxarray._model.region import Region

_SPELLINGS = {
    "envelope": "envelope",
    "box": "box",
    "first-null": "first-null",
    "u": "u=VALUE (a half-width in u)",
    "width": "width=DEG (a full width in degrees)",
}
ALL_RULES = tuple(_SPELLINGS)
# The other two need the slots of a lattice.
LAYOUT_RULES = ("first-null", "u", "width")


@dataclasses.dataclass(frozen=True)
class MainLobe:
    """A rule as users write it, and the region that it leaves out.

    Attributes:
        rule: one of `ALL_RULES`.
        value: that of "u" or "width".
        held: the region that a lattice gave it. That holds for every shift, swap and error.
    """

    rule: str = "first-null"
    value: float | None = None
    held: Region | None = None

    @property
    def region(self) -> Region | None:
        """What is left out; None where each pattern ends at its own first minima."""
        if self.held is not None or self.value is None:
            return self.held
        in_u = self.rule == "u"
        return Region.disc(self.value if in_u else math.sin(math.radians(self.value / 2)))

    @property
    def half_width_u(self) -> float | None:
        """How far the region reaches along u."""
        return None if self.region is None else self.region.half_widths[0]

    @property
    def standalone(self) -> "MainLobe":
        """The same region under a rule that needs no lattice, where there is one."""
        is_disc = self.value is None and self.held is not None and self.held.radius
        return MainLobe("u", self.half_width_u) if is_disc else self

    @property
    def label(self) -> str:
        """The rule in a table, which says where "first-null" stands for the box."""
        is_box = self.rule == "first-null" and self.held is not None and self.held.half_u
        return "first-null (box)" if is_box else self.short_text

    @property
    def exact_text(self) -> str:
        """The `standalone` rule, with every digit of an edge that a lattice gave."""
        return str(self) if self.standalone is self else f"u={self.half_width_u!r}"

    @property
    def short_text(self) -> str:
        """Six digits of an edge are short to read, and as good."""
        return self.rule if self.value is None else f"{self.rule}={self.value:.6g}"

    def covers_all_angles(self, edge_u: float | None = None) -> InputError:
        """The error for a main lobe that leaves no direction for a side lobe."""
        edge_u = edge_u if self.region is None else min(self.region.half_widths)
        return InputError(
            f"the main lobe (rule {self.rule}{f', out to u = {edge_u:.4g}' if edge_u else ''}) "
            "covers all angles, so there is no side lobe. Use a narrower rule such as u=0.1, more "
            "elements or a wider spacing."
        )

    def __str__(self) -> str:
        return self.rule if self.value is None else f"{self.rule}={self.value:.12g}"


def parse_main_lobe(text: object, rules: Collection[str] = ALL_RULES) -> MainLobe:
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
