"""Measures the best shift of a line in float64, by the one definition of PSL in `pattern`.

On a long line the device samples the pattern, ranks its lobes and sums their Taylor series. The
host then only searches those few series.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxarray._backend import matmul
from jaxarray._engine import HOST_SECONDS, runs_on_host
from jaxarray._jobs.sweep.run import Run
from jaxarray._kernels.field import TURN, binary_cos_sin
from jaxarray._kernels.line import (
    LEAST_OVERSAMPLE,
    MAX_SAMPLES,
    TAYLOR_TERMS,
    Candidates,
    Grid,
    LineRegion,
    candidates,
    plan_grid,
    refined_peak,
    resolved_length,
)
from jaxarray._measure import Subarray, line_subarray, measure_subarray
from jaxarray._model import Element, MainLobe, ScanBand

# From here on the host would take longer over the winner than a GPU takes over the whole sweep.
_LEAST_SLOTS = 2**16

Found = tuple[Candidates, Float[Array, "rows terms"], Float[Array, "rows terms"]]


def measure_pair(
    mask: Bool[np.ndarray, " n"],
    spacing: float,
    rules: tuple[MainLobe, MainLobe],
    scan_band: ScanBand,
    elements: tuple[Element | None, Element | None],
    run: Run,
) -> list[Subarray]:
    """The figures of a mask and of its complement. An envelope must be held at its edge."""
    masks, edges_u = np.stack([mask, ~mask]), [rule.half_width_u for rule in rules]
    length = max(resolved_length(mask.size * spacing, element) for element in elements)
    size = 1 << math.ceil(math.log2(LEAST_OVERSAMPLE * length / spacing))
    too_fine = size * max(1, 1.001 * spacing * scan_band.reach_u) > MAX_SAMPLES
    if too_fine or runs_on_host(HOST_SECONDS * mask.size / _LEAST_SLOTS):
        sides = zip(masks, rules, elements, strict=True)
        return [measure_subarray(part, spacing, rule, scan_band, one) for part, rule, one in sides]

    padded = np.pad(masks, [(0, 0), (0, size // 8 - mask.size)])
    arrays = {}
    for element in dict.fromkeys(elements):
        rows = [side for side in range(2) if elements[side] == element]
        grid = plan_grid(1 / (size * spacing), scan_band, element, real=True, steered=False)
        half_widths_u = None if None in edges_u else np.array(edges_u)[rows]
        found = run.map(
            f"best shift with {element or 'isotropic'} elements",
            _candidates,
            (padded[rows], half_widths_u),
            np.int32(mask.size),
            static={"grid": grid, "scan_band": scan_band, "element": element},
            item_bytes=48 * size + 64 * grid.count,
            precision="float64",
        )
        for place, side in enumerate(rows):
            peaks = [
                refined_peak(
                    LineRegion(grid, half_width_u, np.float64(0), scan_band, element),
                    Candidates(*(part[place] for part in sought)),
                    real[place],
                    imaginary[place],
                )
                for half_width_u, (sought, real, imaginary) in zip(
                    (None, edges_u[side]), found, strict=False
                )
            ]
            members = np.flatnonzero(masks[side])
            arrays[side] = line_subarray(members, edges_u[side], peaks[-1], peaks[0])
    return [arrays[0], arrays[1]]


def _candidates(
    item: tuple[Bool[Array, " padded"], Float[Array, ""] | None],
    n: Int[Array, ""],
    *,
    grid: Grid,
    scan_band: ScanBand,
    element: Element | None,
) -> list[Found]:
    """The candidates and their moments past the first nulls, and then past a fixed edge, if any."""
    weights, size = item[0].astype(jnp.float64), 8 * item[0].size
    spectrum = jnp.fft.rfft(weights, size)
    sample = jnp.arange(grid.first, grid.first + grid.count, dtype=jnp.int32) % size
    amplitude = jnp.sqrt(spectrum.real**2 + spectrum.imag**2)[jnp.minimum(sample, size - sample)]
    beam_u = jnp.zeros((), weights.dtype)
    found = [
        candidates(LineRegion(grid, half_width_u, beam_u, scan_band, element), amplitude)
        for half_width_u in ([None] if item[1] is None else [None, item[1]])
    ]
    slot = jnp.arange(weights.size, dtype=jnp.int32)
    lever = (slot - (n - 1).astype(weights.dtype) / 2) * (2 * math.pi / size)
    powers = weights[:, None] * jnp.stack([lever**k for k in range(TAYLOR_TERMS)], axis=1)
    angle = jnp.stack([sought.indices for sought in found])[..., None] * (TURN // size) * slot
    real, imaginary = (matmul(part, powers) for part in binary_cos_sin(angle, weights.dtype))
    return list(zip(found, real, imaginary, strict=True))
