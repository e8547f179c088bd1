"""How every result states its conditions and labels its figures."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxarray._core import fixed, power_db

ReportRow = tuple[str, ...]

LABELS = {
    "elements": "elements",
    "psl_db": "PSL (dB)",
    "psl_u": "  at u",
    "psl_deg": "  from broadside (deg)",
    "main_lobe_u": "main-lobe edge u",
    "first_null_psl_db": "first-null PSL (dB)",
    "near_in_db": "near-in level (dB)",
    "isl_db": "integrated side lobes (dB)",
    "beam_u": "beam at u",
    "beam_deg": "  from broadside (deg)",
    "hpbw_deg": "half-power width (deg)",
    "fnbw_deg": "first-null width (deg)",
    "directivity": "directivity",
    "directivity_db": "  in dBi",
    "taper_efficiency": "taper efficiency",
    "least_spacing": "least spacing (wavelengths)",
    "levels": "amplitude levels",
}
_CONDITIONS = {
    "main_lobe": "main lobe",
    "element": "element",
    "scan_deg": "scan (deg)",
    "bandwidth": "bandwidth",
}


def figure_text(name: str, value: ArrayLike) -> str:
    """A figure of `LABELS`, or a plane's pair of them, to the digits that it deserves."""

    def one(part: float) -> str:
        if not math.isfinite(part):
            return "none"
        if name in ("elements", "levels"):
            return f"{part:,.0f}"
        if name in ("hpbw_deg", "fnbw_deg"):
            return f"{part:#.4g}"
        if name.endswith("_u"):
            return fixed(part, 6 if 5e-7 < abs(part) < 0.01 else 4)
        return fixed(part, 4 if name in ("taper_efficiency", "least_spacing") else 2)

    return ", ".join(map(one, np.ravel(value).tolist()))


def psl_text(psl_db: float) -> str:
    """A level within a sentence or a title."""
    return "no side lobe" if psl_db == -math.inf else f"PSL {fixed(psl_db)} dB"


def counted(count: int, noun: str) -> str:
    """A count and its noun, as in "1 round" and "2 rounds"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def figure_rows(names: tuple[str, ...], *arrays: object) -> list[ReportRow]:
    """A row for each named attribute, with a column for each array. dBi follows a directivity."""
    figures: dict[str, list[Any]] = {}
    for name in names:
        figures[name] = [getattr(array, name) for array in arrays]
        if name == "directivity":
            figures["directivity_db"] = list(power_db(figures[name]))
    return [
        (LABELS[name], *(figure_text(name, value) for value in values))
        for name, values in figures.items()
    ]


def conditions_text(inputs: Mapping[str, Any]) -> str:
    """Those of the spacing, rule, element, scan and bandwidth that a result's `inputs` set."""
    parts = []
    if "spacing" in inputs:
        parts.append("spacing " + ",".join(f"{d:g}" for d in np.atleast_1d(inputs["spacing"])))
    parts.append(f"main lobe {inputs.get('main_lobe', 'first-null')}")
    if inputs.get("element"):
        on = f" on {inputs['element_on']}" if "element_on" in inputs else ""
        parts.append(f"element {inputs['element']}{on}")
    if inputs["scan_deg"]:
        parts.append(f"scan ±{inputs['scan_deg']:g}°")
    if inputs["bandwidth"]:
        parts.append(f"bandwidth {inputs['bandwidth']:g}")
    return ", ".join(parts)


def condition_rows(*arrays: Mapping[str, Any]) -> list[ReportRow]:
    """The same as rows, where each array has conditions of its own."""

    def cell(name: str, value: object) -> str:
        return str(value or "isotropic") if name in ("main_lobe", "element") else f"{value:g}"

    return [
        (label, *(cell(name, array[name]) for array in arrays))
        for name, label in _CONDITIONS.items()
        if any(array.get(name) for array in arrays)
    ]
