"""The figures of one array of equal elements on a lattice."""

import dataclasses
import math
from typing import Any

import numpy as np
from jaxtyping import Bool, Int

from jaxarray._core import InputError, Record, checks
from jaxarray._kernels.line import Peak
from jaxarray._measure.line import measurer
from jaxarray._measure.plane_mask import measure_planar_mask
from jaxarray._model import Element, Layout, MainLobe, Region, ScanBand, envelope_edge_u
from jaxarray._report import LABELS, figure_rows, figure_text

Spacing = float | tuple[float, float]

_LINE = 70


@dataclasses.dataclass(frozen=True, eq=False)
class Subarray(Record):
    """The elements that one array takes on a lattice, and its levels in float64.

    Attributes:
        members: the slots that it fills; pairs on a plane.
        psl_db: its peak side-lobe level under the job's main-lobe rule.
        psl_u: where that peak lies; (u, v) on a plane.
        main_lobe_u: the half-width that the rule gave.
        first_null_psl_db: its level with only the beam itself left out.
    """

    members: Int[np.ndarray, " k *xy"]
    psl_db: float
    psl_u: float | tuple[float, float]
    main_lobe_u: float | tuple[float, float]
    first_null_psl_db: float

    def layout(self, spacing: Spacing) -> Layout:
        """Its elements' positions on a lattice of this spacing."""
        return Layout(self.members * np.asarray(spacing))

    def _summary(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def checked_spacing(spacing: Any, shape: tuple[int, ...]) -> Spacing:
    """One positive spacing for a line, and a pair for a plane."""
    given = list(spacing) if np.ndim(spacing) == 1 else [spacing] * len(shape)
    if len(given) != len(shape):
        wanted = "one spacing" if len(shape) == 1 else "one spacing or a pair"
        raise InputError(f"this lattice takes {wanted}, not {len(given)}. Check the spacing.")
    sides = [checks.number("spacing", d, above=0) for d in given]
    return sides[0] if len(sides) == 1 else (sides[0], sides[1])


def edge_u(mask: Bool[np.ndarray, " n"], spacing: float, main_lobe: MainLobe) -> float | None:
    """The half-width that a rule gives on a line; None where each pattern has its own."""
    if main_lobe == MainLobe("envelope"):
        return envelope_edge_u(mask, spacing)
    return main_lobe.half_width_u


def held_rule(
    mask: Bool[np.ndarray, "*lattice"],
    spacing: Spacing,
    main_lobe: MainLobe,
    peak: float | None = None,
) -> MainLobe | Region:
    """The rule with the edge that it gives this mask, to apply unchanged to other masks.

    `peak` is the mask's `spectrum_peak`, where that is known.
    """
    if main_lobe.rule != "envelope":
        return main_lobe
    if isinstance(spacing, tuple):
        return Region.envelope(mask, spacing)
    return MainLobe("envelope", envelope_edge_u(mask, spacing, peak))


def covers_all_angles(main_lobe: MainLobe, half_width_u: float) -> InputError:
    """The error for a main lobe that leaves no direction for a side lobe."""
    return InputError(
        f"the main lobe (rule {main_lobe.rule}, out to u = {half_width_u:.4g}) covers all angles, "
        "so there is no side lobe. Use a narrower rule such as u=0.1, more elements or a wider "
        "spacing."
    )


def measure_subarray(
    mask: Bool[np.ndarray, "*lattice"],
    spacing: Spacing,
    main_lobe: MainLobe | Region,
    scan_band: ScanBand,
    element: Element | None,
) -> Subarray:
    """Measure the elements of a mask on a line or a plane. With no side lobe, the level is -inf."""
    if mask.ndim == 2:
        pair = spacing if isinstance(spacing, tuple) else (spacing, spacing)
        figures = measure_planar_mask(mask, pair, main_lobe, scan_band, element)
        return Subarray(np.argwhere(mask), *figures)
    if isinstance(spacing, tuple) or isinstance(main_lobe, Region):
        raise InputError("a line has one spacing and one edge, not a pair. Give one number.")
    members = np.flatnonzero(mask)
    peak_outside = measurer(Layout(members * spacing), scan_band, element)
    half_width_u = edge_u(mask, spacing, main_lobe)
    first_null = peak_outside(None)
    peak = first_null if half_width_u is None else peak_outside(half_width_u)
    return line_subarray(members, half_width_u, peak, first_null)


def line_subarray(
    members: Int[np.ndarray, " k"], half_width_u: float | None, peak: Peak, first_null: Peak
) -> Subarray:
    """The figures of a line, from its peaks outside this half-width and outside its first nulls."""
    width_u = float(peak.edge_u[1]) if half_width_u is None else half_width_u
    psl_u = float(peak.psl_u) if math.isfinite(peak.psl_db) else math.nan
    return Subarray(members, float(peak.psl_db), psl_u, width_u, float(first_null.psl_db))


def subarray_rows(*arrays: Subarray) -> list[tuple[str, ...]]:
    """The rows of a table with a column for each array."""

    return [
        (LABELS["elements"], *(figure_text("elements", len(array.members)) for array in arrays)),
        *figure_rows(("psl_db", "psl_u", "main_lobe_u", "first_null_psl_db"), *arrays),
    ]


def slots_text(mask: Bool[np.ndarray, "*lattice"], key: str) -> str:
    """A mask drawn in characters, under its key. A large one is cut short."""
    marks = np.where(mask, key[0], ".")
    if mask.ndim == 2:
        rows = ["".join(row[:_LINE]) for row in marks.T[::-1][:_LINE]]
        cut, heading = max(mask.shape) > _LINE, f"Slots, x to the right and y up ({key}):"
    else:
        starts = range(0, min(mask.size, 12 * _LINE), _LINE)
        rows = [f"{start:5} {''.join(marks[start : start + _LINE])}" for start in starts]
        cut, heading = mask.size > 12 * _LINE, f"Slots ({key}):"
    return "\n".join([heading, *rows, *["... and more; --json and --out hold them all."] * cut])
