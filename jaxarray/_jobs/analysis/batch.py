"""Many lines at once: a quick pass in float32, then float64 for those that need it."""

import functools
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Inexact

from jaxarray._engine import Engine, map_items
from jaxarray._jobs.analysis.figures import BatchFigures, Conditions, stacked
from jaxarray._jobs.analysis.line import Readings, as_figures, line_figures, read_pattern
from jaxarray._kernels.field import array_factor, cos_sin, grid_amplitude
from jaxarray._kernels.line import (
    LEAST_OVERSAMPLE,
    TIE,
    Grid,
    Peak,
    exact_step_u,
    free_moments,
    plan_grid,
    resolved_length,
    solid_angles,
    true_peak,
)
from jaxarray._model import Element, Layout, ScanBand

# Fewer layouts than this take less time on the host than a kernel takes to compile.
MOST_ON_HOST = 200
# Longer rows are quicker by the host's FFTs.
_MOST_ELEMENTS = 1024
# Samples in a bin. The least is enough for lobes above -30 dB.
_OVERSAMPLE = {"float32": LEAST_OVERSAMPLE, "float64": 32}
# The share of a lobe's field that rounding may take: 0.004 dB.
_MOST_NOISE = 5e-4


def batch_figures(
    positions: Float[np.ndarray, "rows n"],
    weights: Inexact[np.ndarray, "rows n"],
    conditions: Conditions,
    engine: Engine | None,
    precision: str = "float32",
) -> BatchFigures:
    """The figures of centred lines whose greatest weights are 1. Zero weights pad a row."""
    if len(positions) <= MOST_ON_HOST or positions.shape[1] > _MOST_ELEMENTS:
        rows = zip(positions, weights, strict=True)
        return stacked([line_figures(Layout(*row), conditions) for row in rows])
    half_width_u, scan_band, element = conditions
    real = not np.iscomplexobj(weights)
    at_broadside = real and weights.min() >= 0 and (element is None or element.bell_shaped)
    length = resolved_length(2 * float(positions.max()), element)
    # Positions rounded to float32 shift each element's phase, and the shifts may add up.
    rounding = 2 * math.pi * length * scan_band.reach_u * 2**-26 + 2e-7
    if rounding > _MOST_NOISE / 4:
        precision = "float64"
    step_u = exact_step_u(length * _OVERSAMPLE[precision])
    grid = plan_grid(step_u, scan_band, element, real=real, steered=not at_broadside)
    dtype = np.dtype(precision)
    static: dict[str, Any] = {"grid": grid, "scan_band": scan_band, "element": element}
    readings, directivity = map_items(
        read_line,
        (positions.astype(dtype), weights.astype(dtype if real else np.result_type(dtype, 1j))),
        (
            solid_angles(grid, element).astype(dtype),
            None if half_width_u is None else np.asarray(half_width_u, dtype),
        ),
        static=static,
        item_bytes=dtype.itemsize
        * (
            12 * grid.count + positions.shape[1] * (positions.shape[1] + 6 * math.isqrt(grid.count))
        ),
        stage=f"layouts in {precision}",
        precision=precision,
        engine=engine,
    )
    figures = BatchFigures(
        *(np.array(part, np.float64) for part in as_figures(readings, directivity))
    )
    if precision == "float32":
        again = _doubtful(figures, readings, rounding * np.abs(weights).sum(axis=1))
        if again.any():
            finer = batch_figures(positions[again], weights[again], conditions, engine, "float64")
            for values, better in zip(figures, finer, strict=True):
                values[again] = better
    return figures


def read_line(
    line: tuple[Float[Array, " n"], Inexact[Array, " n"]],
    shared: tuple[Float[Array, " samples"], Float[Array, ""] | None],
    *,
    grid: Grid,
    scan_band: ScanBand,
    element: Element | None,
) -> tuple[Readings, Float[Array, ""]]:
    """One line's readings and directivity, from one sampling of its pattern."""
    (positions, weights), (shares, half_width_u) = line, shared
    amplitude = grid_amplitude(positions, weights, grid.first, grid.count, grid.step_u)

    def peaks(beam_u: Array) -> tuple[Peak, Peak]:
        found = [
            true_peak(
                grid,
                amplitude,
                functools.partial(free_moments, positions, weights, grid.step_u),
                half_width_u=width,
                beam_u=beam_u,
                scan_band=scan_band,
                element=element,
            )
            for width in ([None] if half_width_u is None else [None, half_width_u])
        ]
        return found[0], found[-1]

    readings = read_pattern(
        grid,
        amplitude,
        shares,
        weights,
        lambda given, u: jnp.abs(array_factor(positions, given, u)),
        peaks,
        element,
        tolerance=1e-3 if positions.dtype == jnp.float32 else TIE,
    )
    if element is None:
        return readings, readings.beam_power / _sum_of_pairs(positions, weights)
    return readings, readings.beam_power / (readings.main_power + readings.side_power)


def _sum_of_pairs(positions: Float[Array, " n"], weights: Inexact[Array, " n"]) -> Float[Array, ""]:
    apart = positions[:, None] - positions
    sinc = jnp.where(apart == 0, 1, cos_sin(apart)[1] / (2 * math.pi * apart))
    products = weights.real[:, None] * weights.real
    if jnp.iscomplexobj(weights):
        products += weights.imag[:, None] * weights.imag
    return jnp.sum(products * sinc)


def _doubtful(
    figures: BatchFigures, readings: Readings, noise: Float[np.ndarray, " rows"]
) -> Bool[np.ndarray, " rows"]:
    """The rows for which float32 on the coarse grid does not make sure of 0.01 dB."""
    lowest_db = np.minimum(figures.psl_db, figures.first_null_psl_db)
    lobe = np.sqrt(readings.beam_power) * 10 ** (lowest_db / 20)
    # A shoulder may hide a shallow minimum between samples, and a near tie the true beam.
    unsure = np.isfinite(figures.shoulder_db) | ((lowest_db > 0.002) & (lowest_db < 0.02))
    return np.asarray(~((lowest_db > -30) & (noise < _MOST_NOISE * lobe)) | unsure)
