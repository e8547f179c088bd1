"""The shifts of a line whose beam is so wide that the element pulls its peak.

The sweep's kernels weigh every shift's pattern alike, and divide by one own peak for each shift.
That is exact while the element raises the peak of every beam and frequency by the same factor,
which it all but does on a long line. Where it does not, each shift is measured on its own.
"""

import math

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxarray._backend import Values, namespace, on_host
from jaxarray._jobs.sweep.line.cover import LineBatch
from jaxarray._jobs.sweep.run import Run
from jaxarray._kernels.line import lattice_psl
from jaxarray._kernels.scan import State, scan_of
from jaxarray._measure import BROADSIDE, measure
from jaxarray._model import SUBARRAYS, Conditions, Layout

# The most by which the factor may differ between states, which leaves the kernels their share of
# 0.01 dB. Past the second, the peak may lie in a lobe beside the beam.
_MOST_SPREAD_DB, _MOST_PULL_DB = 0.004, 0.5
# The beam of so few elements is not near enough to a Gaussian to judge by.
_FEWEST_ELEMENTS = 12


def is_pulled(mask: Bool[np.ndarray, " n"], conditions: Conditions, spacing: float) -> bool:
    """Whether the shifts of this subarray must be measured one by one."""
    scan = scan_of(conditions.scan_band, conditions.element, np.zeros(()), steered=False)
    if scan is None:
        return False
    if np.count_nonzero(mask) < _FEWEST_ELEMENTS:
        return True
    # The variance of the positions at every shift, by circular correlation.
    slot = np.linspace(-0.5, 0.5, mask.size, endpoint=False)
    share = np.fft.rfft(mask / mask.sum()).conj()
    mean, square = (np.fft.irfft(np.fft.rfft(slot**k) * share, mask.size) for k in (1, 2))
    rms = math.sqrt((square - mean**2).min()) * mask.size * spacing

    z = np.sinh(np.linspace(-6, 6, 241)) / 60
    state = State(*(part[:, None] for part in scan.states))
    field = scan.field(scan.direction(state, z / (2 * math.pi * rms)))
    pull_db = 20 * np.log10((np.exp(-(z**2) / 2) * field).max(axis=1) / field[:, z.size // 2])
    return bool(np.ptp(pull_db) > _MOST_SPREAD_DB or pull_db.max() > _MOST_PULL_DB)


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
