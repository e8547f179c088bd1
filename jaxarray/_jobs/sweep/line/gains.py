"""What weighs a subarray's pattern: its element, the scan and the band, and where it counts.

The cells cover half a period of the pattern. Each stands for all its mirrored and shifted images
between the main lobe's edge and the rim, at the greatest gain that any of them has.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxarray._backend import Values, namespace, repeat
from jaxarray._jobs.sweep import elements
from jaxarray._jobs.sweep.line.pull import BeamPull
from jaxarray._jobs.sweep.line.windows import STEPS
from jaxarray._jobs.sweep.run import Run
from jaxarray._kernels.line import from_table, line_gain
from jaxarray._model import ScanBand

# Short images are taken together, up to this many cells.
_CELLS_AT_ONCE = 2**12


def cell_gains(
    choices: Sequence[BeamPull],
    scan_band: ScanBand,
    cells: int,
    cell_u: float,
    counted: range,
    run: Run,
    label: str,
) -> Float[np.ndarray, "#choices #samples cells"]:
    """One subarray's gain in every cell, for each of some elements of one kind.

    The cells that are `counted` are numbered from u = 0, through all the images.
    """
    kinds, exponents = zip(*(elements.split(one.element) for one in choices), strict=True)
    if kinds[0] is None:
        seen = np.zeros(2 * cells, run.precision)
        start = counted.start % seen.size
        seen[start : start + len(counted)] = 1
        seen[: max(0, start + len(counted) - seen.size)] = 1
        return np.maximum(seen[:cells], seen[: cells - 1 : -1])[None, None]
    periods = max(1, math.ceil(counted.stop / (2 * cells)))
    samples = 2 * periods * cells * (STEPS + 1)
    tabulated = choices[0].tabulated
    static = {
        "scan_band": scan_band,
        "kind": None if tabulated else kinds[0],
        "cells": cells,
        "periods": periods,
    }
    gains: np.ndarray = run.map(
        label,
        _folded_gain,
        np.array([one.table for one in choices] if tabulated else exponents),
        np.array([cell_u, counted.start, counted.stop]),
        static={**static, "precision": run.precision},
        item_bytes=200 * (STEPS + 1) * max(cells, _CELLS_AT_ONCE),
        host_seconds=len(choices) * samples * 6e-8,
        # float32 cannot tell the last cells of a long line from the rim.
        precision="float64",
    )
    return gains


def _folded_gain(
    choice: Float[Values, "*offsets"],
    extent: Float[Values, "3"],
    *,
    scan_band: ScanBand,
    kind: Any,
    cells: int,
    periods: int,
    precision: str,
) -> Float[Values, "samples cells"]:
    """The `choice` is the exponent of a `kind` of element, or without one a `gain_table`."""
    xp, weigh = namespace(extent), functools.partial(from_table, scan_band, choice)
    if kind is not None:
        weigh = functools.partial(line_gain, scan_band, elements.joined(kind, choice))
    cell_u, first, last = extent
    together = min(periods, max(1, _CELLS_AT_ONCE // cells))
    sample = xp.arange(STEPS + 1, dtype=extent.dtype)[:, None] / STEPS
    cell = xp.arange(cells, dtype=extent.dtype)

    def higher(group: Values, gain: Values) -> Values:
        origin = (group * together + xp.arange(together, dtype=extent.dtype)) * (2 * cells)
        onward, back = origin[:, None, None] + cell, origin[:, None, None] + 2 * cells - 1 - cell
        for image, place in ((onward, sample), (back, 1 - sample)):
            seen = weigh((image + place) * cell_u)
            counted = (image >= first) & (image < last)
            gain = xp.maximum(gain, xp.where(counted, seen, 0).max(axis=0))
        return gain

    none = xp.zeros((STEPS + 1, cells), extent.dtype)
    return repeat(xp, -(-periods // together), higher, none).astype(precision)
