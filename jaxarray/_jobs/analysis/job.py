"""The job `analyze`."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxarray._core import InputError, checks, units
from jaxarray._engine import Engine, checked_engine, progress
from jaxarray._io.layouts import LayoutFile
from jaxarray._jobs.analysis import notes
from jaxarray._jobs.analysis.batch import batch_figures
from jaxarray._jobs.analysis.figures import BatchFigures, Conditions, stacked
from jaxarray._jobs.analysis.line import line_figures
from jaxarray._jobs.analysis.plane import plane_figures
from jaxarray._jobs.analysis.result import Analysis
from jaxarray._jobs.analysis.sources import Batch, Source, resolve
from jaxarray._measure import covers_all_angles, radiating
from jaxarray._model import (
    LAYOUT_RULES,
    Design,
    Element,
    Layout,
    MainLobe,
    ScanBand,
    condition_inputs,
    parse_element,
    parse_main_lobe,
)

MAX_APERTURE = 1e6
MAX_ELEMENTS = 2_000_000


def analyze(
    layout: Source,
    weights: ArrayLike | None = None,
    *,
    frequency: str | float | None = None,
    main_lobe: str = "first-null",
    scan_deg: float = 0.0,
    bandwidth: float = 0.0,
    element: str | Element | None = None,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    subarray: str | None = None,
    engine: Engine | None = None,
) -> Analysis:
    """Find the beam of a layout, or of each in a batch, and measure the pattern around it.

    Args:
        layout: a file that `read_layout` reads, a `Layout`, the result of a job that designs an
            array, or positions of shape (n,), (n, 2) or (n, 3). A batch is a list of `Layout`s,
            or positions of shape (rows, n) or (rows, n, 2).
        weights: for positions, (n,) or (rows, n); real or complex; all 1 by default. Rows of
            weights may share one set of positions.
        frequency: such as "10GHz", or in hertz. With it, positions with no unit are in metres.
        main_lobe: "first-null", "u=HALF_WIDTH" or "width=DEG", about the beam.
        scan_deg: take the worst level of all beams within this angle of broadside.
        bandwidth: take the worst level over this fractional bandwidth.
        element: "cos:M" or an `Element`; isotropic by default.
        unit: of lengths that have none, such as "mm" or "wavelength".
        columns: a file's column titles, in place of its own.
        sheet: the sheet of a workbook.
        subarray: which array of a design, or of a file with a `subarray` column.
        engine: where and how a batch runs.

    >>> result = analyze(np.arange(16) * 0.5)
    >>> round(result.psl_db, 4), round(result.directivity, 4)
    (-13.1468, 16.0)
    """
    rule = parse_main_lobe(main_lobe, LAYOUT_RULES)
    pattern, scan_band = parse_element(element), ScanBand(scan_deg, bandwidth)
    if scan_band.scan_deg:
        scan_band.check_element(pattern)
    conditions = Conditions(rule.half_width_u, scan_band, pattern)
    given = resolve(
        layout, weights, frequency, unit, columns=columns, sheet=sheet, subarray=subarray
    )
    inputs = {
        "file": os.fspath(layout) if isinstance(layout, str | os.PathLike) else None,
        "frequency": None if frequency is None else units.frequency_hz(frequency),
        "main_lobe": str(rule),
        **condition_inputs(scan_band, pattern),
        "unit": unit,
        "columns": columns if columns is None or isinstance(columns, str) else tuple(columns),
        "sheet": sheet,
        "subarray": subarray,
    }
    if isinstance(given, Batch):
        return _many(given, rule, conditions, inputs, checked_engine(engine))
    if isinstance(layout, Design):
        given = given._replace(warnings=tuple(notes.design_warnings(layout, subarray, conditions)))
    return _one(given, rule, conditions, inputs)


def _one(
    given: LayoutFile, rule: MainLobe, conditions: Conditions, inputs: dict[str, Any]
) -> Analysis:
    layout, warnings = given.layout, list(given.warnings)
    driven = radiating(layout)
    _check(driven)
    if driven.planar and (line := _along_own_axis(driven)) is not None:
        if np.ptp(driven.positions[:, 1]) > 1e-3:
            warnings.append("the driven elements lie on one line, and u is measured along it.")
        driven = Layout(line, driven.weights)
        layout = Layout(line, layout.weights[layout.weights != 0], layout.wavelength_m)
    figures = (plane_figures if driven.planar else line_figures)(driven, conditions)
    _check_rule(figures, rule)
    spacing = _least_spacing(driven)
    flags = notes.find_flags(figures, spacing, conditions.scan_band)
    warnings += notes.layout_warnings(driven, figures, spacing, flags, conditions)
    return Analysis(
        **_reported(
            BatchFigures(*(np.array(part) if np.ndim(part) else float(part) for part in figures))
        ),
        least_spacing=spacing,
        elements=driven.weights.size,
        flags={name: bool(flag) for name, flag in flags.items()},
        planar=driven.planar,
        length_unit=given.length_unit,
        layout=layout,
        inputs=inputs,
        warnings=tuple(warnings),
    )


def _many(
    batch: Batch,
    rule: MainLobe,
    conditions: Conditions,
    inputs: dict[str, Any],
    engine: Engine,
) -> Analysis:
    positions, weights, unit = batch
    _check_aperture(2 * float(positions.max()))
    if positions.ndim == 3:
        rows, spacings = [], []
        with progress("planes", len(positions), shown=engine.progress) as update:
            for row in zip(positions, weights, strict=True):
                plane = radiating(Layout(*row))
                _check(plane)
                rows.append(plane_figures(plane, conditions))
                spacings.append(_least_spacing(plane))
                update(len(rows))
        figures, spacing = stacked(rows), np.array(spacings)
    else:
        gaps = np.diff(np.sort(np.where(weights != 0, positions, np.nan)))
        spacing = np.fmin.reduce(gaps, axis=1, initial=np.nan)
        for row in zip(positions[spacing == 0], weights[spacing == 0], strict=True):
            _check(radiating(Layout(*row)))
        figures = batch_figures(positions, weights, conditions, engine)
    _check_rule(figures, rule)
    flags = notes.find_flags(figures, spacing, conditions.scan_band)
    return Analysis(
        **_reported(figures),
        least_spacing=spacing,
        elements=np.count_nonzero(weights, axis=1),
        flags=dict(flags),
        planar=positions.ndim == 3,
        length_unit=unit,
        layout=None,
        inputs=inputs,
        warnings=tuple(notes.batch_warnings(flags)),
    )


def _along_own_axis(plane: Layout) -> Float[np.ndarray, " n"] | None:
    """The positions along the line that holds every element, if there is one."""
    offsets = plane.positions - plane.positions.mean(axis=0)
    across, along = np.linalg.eigh(offsets.T @ offsets)[1].T
    if np.ptp(offsets @ across) > 1e-3:
        return None
    return np.asarray(plane.positions @ along * np.sign(along[np.abs(along).argmax()]))


def _reported(figures: BatchFigures) -> dict[str, Any]:
    return {k: v for k, v in figures._asdict().items() if k not in ("shoulder_db", "coherence")}


def _check(driven: Layout) -> None:
    checks.integer("the count of elements", driven.weights.size, most=MAX_ELEMENTS)
    _check_aperture(2 * float(driven.positions.max()))
    _, place = np.unique(driven.positions, axis=0, return_inverse=True)
    total = np.zeros(driven.weights.size, np.complex128)
    np.add.at(total, place.ravel(), driven.weights)
    if np.abs(total).max() < 1e-12:
        raise InputError(
            "the elements coincide and their weights cancel, so the total weight is zero "
            "everywhere and there is no pattern. Check the positions."
        )


def _check_aperture(wavelengths: float) -> None:
    if not wavelengths <= MAX_APERTURE:
        raise InputError(
            f"the aperture is {wavelengths:.3g} wavelengths, past the limit of {MAX_APERTURE:,.0f}."
            " Check the length unit and the frequency."
        )


def _check_rule(figures: BatchFigures, rule: MainLobe) -> None:
    if rule.half_width_u is not None and np.isneginf(figures.psl_db).all():
        raise covers_all_angles(rule, rule.half_width_u)


def _least_spacing(driven: Layout) -> float:
    if driven.weights.size == 1:
        return math.nan
    if not driven.planar:
        return float(np.diff(np.sort(driven.positions)).min())
    import scipy.spatial

    return float(scipy.spatial.KDTree(driven.positions).query(driven.positions, k=[2])[0].min())
