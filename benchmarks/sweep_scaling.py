"""How a sweep's time grows with N.

Warm times of the whole job, every shift, on Paley sets, beside the baseline of "Sweeping a line".
The exponent is fitted from N = 30,000 up, where the kernels are compiled.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxarray
from benchmarks.baseline import line_stopwatch
from benchmarks.sweep import edges_u
from benchmarks.tools import race, rounded, table
from jaxarray._plot import style

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "sweep-scaling.png"
SIZES = (101, 307, 1009, 3001, 10_007, 30_011, 100_003, 300_007, 1_000_003)


def run(quick: bool) -> str:
    """The table and its picture."""
    sizes = np.array(SIZES[:6] if quick else SIZES)
    ours, scipy = [], []
    for n in sizes.tolist():
        slots = max(jaxarray.sets(n).sets, key=lambda found: found.k == (n - 1) // 2)
        found = race(
            lambda slots=slots: jaxarray.sweep(slots),
            lambda result: line_stopwatch(result.set.mask, edges_u(result)),
            5 if n < 50_000 else 1,
        )
        ours.append(found.warm)
        scipy.append(found.baseline)
    large = sizes >= (10_000 if quick else 30_000)
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    exponents = []
    for name, seconds, colour in (
        ("jaxarray", ours, style.PRIMARY),
        ("SciPy", scipy, style.COMPLEMENT),
    ):
        exponents.append(np.polyfit(np.log(sizes[large]), np.log(np.array(seconds)[large]), 1)[0])
        axes.loglog(sizes, seconds, "o-", color=colour, label=f"{name}: N^{exponents[-1]:.2f}")
    axes.set(xlabel="slots N", ylabel="seconds for every shift of both subarrays")
    axes.grid(alpha=0.3)
    axes.legend()
    if not quick:
        PICTURE.parent.mkdir(exist_ok=True)
        figure.savefig(PICTURE, dpi=110)
    rows = [[f"{n:,}", rounded(a), rounded(b)] for n, a, b in zip(sizes, ours, scipy, strict=True)]
    rows.append(["exponent", *(f"{exponent:.2f}" for exponent in exponents)])
    picture = "" if quick else f"\n\n![Time against N](images/{PICTURE.name})"
    return table(["N", "jaxarray (s)", "Baseline (s)"], rows) + picture
