"""Samples the best shift of a long line on the device, for `measure`.

The device takes the FFT in float64, ranks the lobes and sums their Taylor series. The host then
only searches those few series.
"""

import math
import operator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxarray._backend import matmul
from jaxarray._engine import HOST_SECONDS, runs_on_host
from jaxarray._jobs.sweep.run import PairConditions, Run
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
from jaxarray._kernels.scan import scan_of
from jaxarray._measure import Direction, Line, Lobe, as_lobe
from jaxarray._model import Element, Lattice, MainLobe, Mask, ScanBand

# From here on the host would take longer over the winner than a GPU takes over the whole sweep.
_LEAST_SLOTS = 2**16

# The samples about the beam that come back to the host, which is a hundred bins or more.
_NEAR_SAMPLES = 2048

Series = tuple[Candidates, Float[Array, "rows terms"], Float[Array, "rows terms"]]


class _SampledLine(Line):
    """A line whose peaks under one set of conditions are known, as is the pattern near its beam."""

    known: dict[tuple[MainLobe, ScanBand], Lobe]
    near: tuple[Grid, Float[np.ndarray, " samples"]]

    def peak(self, main_lobe: MainLobe, scan_band: ScanBand, beam_u: Direction) -> Lobe:
        return self.known.get((main_lobe, scan_band)) or super().peak(main_lobe, scan_band, beam_u)

    def sampled(
        self, scan_band: ScanBand, *, steered: bool
    ) -> tuple[Grid, Float[np.ndarray, " samples"]]:
        grid, edge_u = self.near[0], np.asarray(next(iter(self.known.values())).edge_u)
        holds_beam = grid.mirrored and not steered and edge_u[1] < (grid.count - 8) * grid.step_u
        return self.near if holds_beam else super().sampled(scan_band, steered=steered)


def sample_on_device(
    lattice: Lattice, mask: Mask, pair: PairConditions, run: Run
) -> dict[int, Line] | None:
    """A mask and its complement, by number; None where the host is as quick, or must do it."""
    (spacing,), masks, scan_band = lattice.steps, np.stack([mask, ~mask]), pair[0].scan_band
    length = max(resolved_length(mask.size * spacing, one.element) for one in pair)
    size = 1 << math.ceil(math.log2(LEAST_OVERSAMPLE * length / spacing))
    too_fine = size * max(1, 1.001 * spacing * scan_band.reach_u) > MAX_SAMPLES
    own = np.zeros(())
    has_states = any(scan_of(scan_band, one.element, own, steered=False) for one in pair)
    if (
        too_fine
        or (has_states and not scan_band.is_single)
        or runs_on_host(HOST_SECONDS * mask.size / _LEAST_SLOTS)
    ):
        return None

    padded = np.pad(masks, [(0, 0), (0, size // 8 - mask.size)])
    edges_u, lines = [one.main_lobe.half_width_u for one in pair], dict[int, Line]()
    for element in dict.fromkeys(one.element for one in pair):
        rows = [side for side in range(2) if pair[side].element == element]
        grid = plan_grid(1 / (size * spacing), scan_band, element, real=True, steered=False)
        found, near = run.map(
            f"best shift with {element or 'isotropic'} elements",
            _candidates,
            (padded[rows], None if None in edges_u else np.array(edges_u)[rows]),
            np.int32(mask.size),
            static={"grid": grid, "scan_band": scan_band, "element": element},
            item_bytes=48 * size + 64 * grid.count,
            precision="float64",
        )
        for place, side in enumerate(rows):
            line = lines[side] = _SampledLine(lattice.layout(masks[side]), element)
            line.near, line.known = (grid._replace(count=near.shape[1]), near[place]), {}
            for rule, series in zip((MainLobe(), pair[side].main_lobe), found, strict=False):
                region = LineRegion(grid, rule.half_width_u, np.zeros(()), scan_band, element)
                own = jax.tree.map(operator.itemgetter(place), series)
                line.known[rule, scan_band] = as_lobe(refined_peak(region, *own))
    return lines


def _candidates(
    item: tuple[Bool[Array, " padded"], Float[Array, ""] | None],
    n: Int[Array, ""],
    *,
    grid: Grid,
    scan_band: ScanBand,
    element: Element | None,
) -> tuple[list[Series], Float[Array, " near"]]:
    """The series past the first nulls and past any fixed edge, and the samples near the beam."""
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
    return list(zip(found, real, imaginary, strict=True)), amplitude[:_NEAR_SAMPLES]
