"""The level that a job reports for one linear layout, in float64 on the host.

It is the kernels' search on NumPy samples. One layout takes less time than compiling a kernel.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from jaxtyping import Complex, Float, Inexact, Int

from jaxarray._core import InputError
from jaxarray._kernels.field import gridded_field
from jaxarray._kernels.line import (
    LEAST_OVERSAMPLE,
    MAX_SAMPLES,
    TAYLOR_TERMS,
    Grid,
    Peak,
    plan_grid,
    resolved_length,
    true_peak,
)
from jaxarray._model import Element, Layout, ScanBand, driven_elements, fft_size, find_lattice

# Past this many elements off a lattice, a non-uniform FFT is quicker than the sum.
_MOST_SUMMED = 1000
_BROADSIDE = ScanBand()


def measure(
    layout: Layout,
    main_lobe_u: float | None = None,
    *,
    scan_band: ScanBand = _BROADSIDE,
    element: Element | None = None,
    beam_u: float | None = None,
) -> Peak:
    """The peak of a linear layout, as floats. The arguments are those of `pattern.psl`."""
    return measurer(layout, scan_band, element, beam_u)(main_lobe_u)


def measurer(
    layout: Layout, scan_band: ScanBand, element: Element | None, beam_u: float | None = None
) -> Callable[[float | None], Peak]:
    """Sample a layout once, and return its peak as a function of the main lobe's half-width."""
    if layout.planar:
        raise InputError("this layout is planar, and a line is needed here.")
    positions, weights, scale = driven_elements(layout)
    real = not weights.imag.any()
    grid, amplitude = sample(
        positions, weights.real if real else weights, scan_band, element, beam_u is not None
    )
    lever = 2 * math.pi * grid.step_u * positions
    terms = np.empty((TAYLOR_TERMS, lever.size), np.complex128)
    terms[0] = weights
    for k in range(1, TAYLOR_TERMS):
        np.multiply(terms[k - 1], lever, out=terms[k])

    @functools.cache
    def moment(row: int) -> Complex[np.ndarray, " terms"]:
        phase = row * lever
        return np.asarray(np.einsum("kn,n->k", terms, np.cos(phase) + 1j * np.sin(phase)))

    def moments(index: Int[np.ndarray, " r"]) -> tuple[np.ndarray, np.ndarray]:
        sums = np.array([moment(row) for row in index.tolist()])
        return sums.real, sums.imag

    def peak(main_lobe_u: float | None) -> Peak:
        found = true_peak(
            grid,
            amplitude,
            moments,
            half_width_u=main_lobe_u,
            beam_u=np.float64(beam_u or 0),
            scan_band=scan_band,
            element=element,
        )
        psl_db, psl_u, top_u, field = (float(value) for value in found[:4])
        return Peak(psl_db, psl_u, top_u, field * scale, found.edge_u)

    return peak


def sample(
    positions: Float[np.ndarray, " n"],
    weights: Inexact[np.ndarray, " n"],
    scan_band: ScanBand,
    element: Element | None,
    steered: bool,
) -> tuple[Grid, Float[np.ndarray, " samples"]]:
    """|S| on a grid fine enough for `true_peak`, by FFT where the elements lie on a lattice."""
    length = resolved_length(float(np.ptp(positions)), element)
    density = length * (64 if length < 2**10 else 16 if length < 2**18 else LEAST_OVERSAMPLE)
    real = not np.iscomplexobj(weights)
    lattice = find_lattice(positions, 64 * positions.size)
    if lattice is None or not 1 < density / lattice[1] <= min(MAX_SAMPLES, 64 * density):
        grid = plan_grid(1 / density, scan_band, element, real=real, steered=steered)
        return grid, np.abs(_free_field(positions, weights, grid))
    slots, spacing = lattice
    size = fft_size(density / spacing)
    grid = plan_grid(1 / (size * spacing), scan_band, element, real=real, steered=steered)
    filled = np.zeros(slots.max() + 1, weights.dtype)
    np.add.at(filled, slots, weights)
    if real:
        half = np.abs(np.fft.rfft(filled, size))
        period = np.concatenate([half, half[-2:0:-1]])
    else:
        period = np.abs(np.fft.fft(filled.conj(), size))
    return grid, np.resize(np.roll(period, -grid.first), grid.count)


def _free_field(
    positions: Float[np.ndarray, " n"], weights: Inexact[np.ndarray, " n"], grid: Grid
) -> Complex[np.ndarray, " samples"]:
    if positions.size > _MOST_SUMMED:
        return gridded_field(positions, weights, grid.first, grid.count, grid.step_u)
    fine = np.arange(math.isqrt(grid.count))
    coarse = np.arange(grid.first, grid.first + grid.count, fine.size)
    rate = 2j * math.pi * grid.step_u * positions
    field: np.ndarray = (weights * np.exp(np.outer(coarse, rate))) @ np.exp(np.outer(rate, fine))
    return field.ravel()[: grid.count]
