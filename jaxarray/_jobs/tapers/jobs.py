"""The jobs `taper` and `hybridize`."""

import dataclasses
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Inexact
from numpy.typing import ArrayLike

from jaxarray._core import InputError, checks
from jaxarray._jobs.tapers import hybrids
from jaxarray._jobs.tapers.result import Taper
from jaxarray._jobs.tapers.weights import (
    MAX_SLOTS,
    chebyshev,
    common_lattice,
    count_levels,
    product,
    taylor,
)
from jaxarray._measure import covers_all_angles, measurer
from jaxarray._measure import figures as _merit
from jaxarray._measure import warnings as _warnings
from jaxarray._model import (
    LAYOUT_RULES,
    Element,
    Layout,
    ScanBand,
    condition_inputs,
    parse_element,
    parse_main_lobe,
)

KINDS = ("uudnh", "uuddh", "chebyshev", "taylor")
_MOST_FACTORS = 64


def taper(
    kind: str,
    n: int,
    *,
    spacing: float = 0.5,
    level_db: float | None = None,
    nbar: int | None = None,
    main_lobe: str = "first-null",
    scan_deg: float = 0.0,
    bandwidth: float = 0.0,
    element: str | Element | None = None,
) -> Taper:
    """Build a named taper, and measure what its weights give.

    Args:
        kind: "uudnh" (uniform 2N times uniform 3N: 5N - 1 elements), "uuddh" (two uniform N at
            strides 3 and 2: 5N - 4 slots), "chebyshev" or "taylor".
        n: N for the two hybrids, and the count of elements for the others.
        spacing: between slots, in wavelengths.
        level_db: the side-lobe level that Chebyshev and Taylor aim at, of either sign; -30 by
            default.
        nbar: Taylor's count of nearly level side lobes, plus one; 4 by default.
        main_lobe: "first-null", "u=HALF_WIDTH" or "width=DEG".
        scan_deg: take the worst level of all beams within this angle of broadside.
        bandwidth: take the worst level over this fractional bandwidth.
        element: "cos:M" or an `Element`; isotropic by default.

    >>> result = taper("uudnh", 4)
    >>> round(result.psl_db, 2), round(result.directivity, 2)
    (-28.47, 15.36)
    """
    kind = checks.choice("taper", str(kind).lower(), KINDS)
    is_hybrid = kind in ("uudnh", "uuddh")
    most = MAX_SLOTS // 5 if is_hybrid else MAX_SLOTS
    n = checks.integer("N", n, least=1 if kind == "uudnh" else 2, most=most)
    spacing = checks.number("spacing", spacing, above=0)
    if (is_hybrid and level_db is not None) or (kind != "taylor" and nbar is not None):
        raise InputError(
            f"{kind} has no {'level to set' if nbar is None else 'nbar'}. Leave it out."
        )
    inputs = {"kind": kind, "n": n, "spacing": spacing}
    conditions = (main_lobe, ScanBand(scan_deg, bandwidth), parse_element(element))
    if is_hybrid:
        counts, strides = hybrids.uniform_factors(kind, n)
        weights = product([np.ones(count) for count in counts], strides)
        result = _beside_chebyshev(_measured(weights, spacing, inputs, *conditions))
        return _beside_paper(result, hybrids.closed_forms(kind, n, spacing), conditions[1])
    level_db = -abs(checks.number("level", -30 if level_db is None else level_db))
    checks.number("the level's size in dB", -level_db, above=0, most=200)
    if kind == "taylor":
        inputs["nbar"] = nbar = checks.integer("nbar", 4 if nbar is None else nbar, most=200)
    weights = chebyshev(n, level_db) if nbar is None else taylor(n, level_db, nbar)
    result = _measured(weights, spacing, {**inputs, "level_db": level_db}, *conditions)
    if result.psl_db <= level_db + 0.5:
        return result
    note = f"the weights give {result.psl_db:z.2f} dB, not the {level_db:g} dB that was asked for."
    note += " A greater nbar may come closer." * (0 < 2 * (nbar or 0) < n and not result.warnings)
    return dataclasses.replace(result, warnings=(*result.warnings, note))


def hybridize(
    arrays: Sequence[int | ArrayLike],
    spacing: float | Sequence[float] = 0.5,
    *,
    main_lobe: str = "first-null",
    scan_deg: float = 0.0,
    bandwidth: float = 0.0,
    element: str | Element | None = None,
) -> Taper:
    """Build the array whose array factor is the product of those of several others.

    Args:
        arrays: for each, its weights (real or complex), or a count of equal elements.
        spacing: in wavelengths; one for all, or one for each. Their ratios must be rational, and
            the result lies on the coarsest lattice that holds them all. The other arguments are
            those of `taper`.

    >>> hybridize([3, [1, 1]], spacing=[0.5, 0.75]).weights.tolist()
    [1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 1.0]
    """
    if not isinstance(arrays, list | tuple) or not 0 < len(arrays) <= _MOST_FACTORS:
        raise InputError(
            f"give a list of 1 to {_MOST_FACTORS} arrays, each a count or a list of weights, as "
            "in [8, 12]."
        )
    factors = [_factor(array) for array in arrays]
    given: Any = list(spacing) if np.iterable(spacing) else [spacing] * len(factors)
    if len(given) != len(factors):
        raise InputError(
            f"there are {len(factors)} arrays and {len(given)} spacings. Give one each."
        )
    spacings = [checks.number("spacing", value, least=1e-6, most=1e6) for value in given]
    strides, slot_spacing = common_lattice(spacings)
    slots = 1 + sum((f.size - 1) * stride for f, stride in zip(factors, strides, strict=True))
    checks.integer("the count of slots on the common lattice", slots, most=MAX_SLOTS)
    inputs = {
        "kind": "hybrid",
        "arrays": tuple(f.size if (f == 1).all() else f for f in factors),
        "spacing": tuple(spacings),
    }
    conditions = (main_lobe, ScanBand(scan_deg, bandwidth), parse_element(element))
    return _beside_chebyshev(
        _measured(product(factors, strides), slot_spacing, inputs, *conditions)
    )


def _factor(array: int | ArrayLike) -> Inexact[np.ndarray, " n"]:
    if isinstance(array, numbers.Number):
        return np.ones(checks.integer("an array's count", array, most=MAX_SLOTS))
    if not np.iterable(array) or isinstance(array, str):
        raise InputError(f"array {array!r} is no count or list of weights. Give one of those.")
    weights = Layout(np.arange(len(array)), array).weights
    if not weights.any():
        raise InputError("every weight of one array is zero, and so is the product. Remove it.")
    return weights if weights.imag.any() else weights.real


def _measured(
    weights: Inexact[np.ndarray, " slots"],
    spacing: float,
    inputs: dict[str, Any],
    main_lobe: str,
    scan_band: ScanBand,
    element: Element | None,
) -> Taper:
    rule = parse_main_lobe(main_lobe, LAYOUT_RULES)
    scan_band.check_element(element)
    layout = Layout(np.arange(weights.size) * spacing, weights)
    in_phase = _merit.in_phase(layout)
    beam_u, centre_u = (0.0, None) if in_phase else _merit.beam_direction(layout, element)
    outside = measurer(layout, scan_band, element, centre_u)
    first_null, peak = outside(None), outside(rule.half_width_u)
    if rule.half_width_u is not None and peak.psl_db == -math.inf:
        raise covers_all_angles(rule, rule.half_width_u)
    warnings = _warnings.grating_lobe(spacing, weights.size, scan_band)
    warnings += _warnings.near_in_lobe("taper", peak.psl_db, first_null.psl_db)
    widths: Any = _merit.beamwidths(layout, beam_u, element)
    return Taper(
        weights,
        spacing,
        peak.psl_db,
        peak.psl_u,
        beam_u,
        _merit.directivity(layout, beam_u, element),
        widths.hpbw_deg,
        widths.fnbw_deg,
        _merit.taper_efficiency(layout, beam_u),
        int(count_levels(weights)),
        inputs={**inputs, "main_lobe": str(rule), **condition_inputs(scan_band, element)},
        warnings=warnings,
    )


def _beside_chebyshev(result: Taper) -> Taper:
    if not -200 < result.psl_db < -1 or result.beam_u != 0:
        return result
    element = parse_element(result.inputs["element"])
    rivals = {
        name: _merit.directivity(
            Layout(np.arange(count) * result.spacing, chebyshev(count, result.psl_db)),
            element=element,
        )
        for name, count in (
            ("equal_count", result.elements),
            ("equal_aperture", result.weights.size),
        )
    }
    return dataclasses.replace(result, chebyshev_directivity=rivals)


def _beside_paper(result: Taper, estimate: dict[str, float], scan_band: ScanBand) -> Taper:
    limit, warnings = estimate["max_spacing"] / scan_band.reach_u, result.warnings
    if result.spacing > limit * (1 + 1e-9):
        warnings += (
            f"the spacing is past this taper's limit of {int(limit * 1e4) / 1e4:g} wavelengths, so "
            "one factor's grating lobe is in view and the paper's estimates do not hold.",
        )
    return dataclasses.replace(result, estimate=estimate, warnings=warnings)
