"""The constants of the confidence bounds.

Quantiles of Δ and M_max in the array model and of M_max in the mirror model, each fitted by
a + b·log10 N, and their greatest difference from the package's built-in constants. No real set has
a part in them.
"""

import numpy as np

import jaxarray
from benchmarks.tools import table
from jaxarray._jobs.bounds.calibration import CALIBRATION, QUANTILE_LINES


def run(quick: bool) -> str:
    arguments = CALIBRATION | ({"sizes": (101, 301), "trials": 100} if quick else {})
    fit, mirror = (jaxarray.fit_bounds(**arguments, model=name) for name in ("array", "mirror"))
    sizes = np.array(arguments["sizes"])
    rows = []
    for p, held in QUANTILE_LINES.items():
        lines = [fit._quantile_line(name, p) for name in ("delta", "m_max")]
        lines.append(mirror._quantile_line("m_max", p))
        ratios = [
            (a + b * np.log10(sizes)) / x(sizes) for x, (a, b) in zip(lines, held, strict=True)
        ]
        rows.append((p, *lines, f"{np.abs(10 * np.log10(ratios)).max():.3f}"))
    header = ("Probability", "Best shift", "Every shift", "Every shift, mirrored", "Differs (dB)")
    plan = ", ".join(f"{row.mean.samples.size:,} at N = {row.n:,}" for row in fit.rows)
    return f"{table(header, rows)}\n\nTrials: {plan}."
