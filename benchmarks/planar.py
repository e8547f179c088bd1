"""Sweeping a plane.

Every two-dimensional shift of the squares of GF(p²), both subarrays, by the whole `sweep` job. No
use is made of these sets' symmetry. The baseline is one float32 `scipy.fft` transform for each
shift and subarray, in two passes that skip the rows of padding, at ten samples a bin. A paraboloid
locates the crests, and the main lobe's edge and the rim are evaluated where they are high. It runs
on all cores at its quickest batch size, on a sample of shifts, by turns with the job. Errors are
the greatest against the tests' float64 reference at the first, last, best and five other shifts.
Memory is the peak of a new process.
"""

import numpy as np

import jaxarray
from benchmarks.baseline import PlaneBaseline, quickest
from benchmarks.tools import RACE_HEADER, Race, isolated, race, table
from tests import reference_planar as reference

HALF = (0.5, 0.5)


def raced(side: int, turns: int) -> Race:
    """The job beside the baseline."""

    def stopwatch(result):
        baseline = PlaneBaseline(result.set.mask)
        return quickest(baseline.levels, np.argwhere(np.ones((side, side))), baseline.size**2)

    sweep = jaxarray.sweep
    return race(lambda: sweep(f"{side}x{side}"), stopwatch, turns)


def row(side: int, turns: int) -> list[str]:
    """One size against the baseline."""
    found, memory_gib = isolated(raced, side, turns)
    result, mask = found.value, found.value.set.mask
    others = np.random.default_rng(side).integers(0, side, (5, 2))
    shifts = np.array([(0, 0), (side - 1, side - 1), result.best.shift, *others])
    truth = [
        [reference.mask_lobe(np.roll(slots, s, (0, 1)), HALF, "envelope").psl_db for s in shifts]
        for slots in (mask, ~mask)
    ]
    ours = np.stack([result.psl_db.primary, result.psl_db.complement])[:, *shifts.T]
    errors = (np.abs(levels - truth).max() for levels in (ours, PlaneBaseline(mask).levels(shifts)))
    return [f"{side}×{side}", *found.cells(), *(f"{e:.4f}" for e in errors), f"{memory_gib:.2f}"]


def run(quick: bool) -> str:
    """The table."""
    header = ["Lattice", *RACE_HEADER, "Error (dB)", "Baseline's error (dB)", "Memory (GiB)"]
    cases = [(11, 1)] if quick else [(11, 5), (29, 5), (61, 3), (101, 1)]
    return table(header, [row(*case) for case in cases])
