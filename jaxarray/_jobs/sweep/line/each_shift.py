"""Measures each shift of a short line on its own, where `BeamPull` says that it must be."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxarray._backend import Values, namespace, on_host
from jaxarray._jobs.sweep.line.cover import LineBatch
from jaxarray._jobs.sweep.run import Run
from jaxarray._kernels.line import lattice_psl
from jaxarray._measure import BROADSIDE, measure
from jaxarray._model import SUBARRAYS, Conditions, Layout


def measured_shifts(lines: LineBatch, line: int, side: int, run: Run) -> Float[np.ndarray, " n"]:
    """The PSL in dB of one subarray of one line, at every shift."""
    mask, conditions = lines.subarray(line, side)
    levels: np.ndarray = run.map(
        f"each shift of the {SUBARRAYS[side]}" + f" of line {line + 1}" * bool(line),
        _level_db,
        np.arange(lines.n, dtype=np.int32),
        mask,
        static={"spacing": lines.spacing, "conditions": conditions},
        item_bytes=2**22 + int(4000 * lines.n * lines.spacing * lines.scan_band.reach_u),
        # This kernel takes ten times as long to compile as the engine expects.
        host_seconds=lines.n * (0.01 + 2e-5 * lines.n) / 10,
    )
    return levels


def _level_db(
    shift: Int[Values, ""], mask: Bool[Values, " n"], *, spacing: float, conditions: Conditions
) -> Float[Values, ""]:
    shifted = namespace(mask).roll(mask, shift)
    if on_host(mask):
        layout = Layout(np.flatnonzero(shifted) * spacing)
        return np.asarray(measure(layout, conditions, BROADSIDE).psl_db)
    return lattice_psl(
        shifted,
        spacing=spacing,
        main_lobe_u=conditions.main_lobe.half_width_u,
        element=conditions.element,
        oversample=64 if conditions.main_lobe.region is None else None,
        **conditions.scan_band.inputs,
    ).psl_db
