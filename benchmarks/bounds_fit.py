"""The paper's three fits, derived again.

`fit_bounds` in all four readings of the paper's model, with seed 0. A cell is the mean over the
trials ± its standard error, and then the share of the trials that lie below the paper's line. A
fit's ± is its 95% confidence interval. Times include compiling.
"""

import functools
import itertools

import jaxarray
from benchmarks.tools import table, timed
from jaxarray._jobs.bounds.lines import PAPER, STATISTICS, SYMBOLS

SIZES = (101, 301, 701, 2001, 10001)
TRIALS = {"ramped": (2000, 1000, 1000, 400, 100), "redrawn": (1000, 400, 200, 64, 48)}


def cell(estimate, paper):
    return f"{estimate.mean:.3f} ± {estimate.stderr:.3f}, {estimate.share_below(paper):.1%}"


def interval(line):
    a, b = line.a_interval[1] - line.a, line.b_interval[1] - line.b
    return f"{line.a:.2f} ± {a:.2f}, {line.b:.3f} ± {b:.3f}"


def run(quick: bool) -> str:
    sizes = SIZES[:2] if quick else SIZES
    rows = [
        ("paper" * (n == sizes[0]), f"{n:,}", "", *(f"{PAPER[s](n):.3f}" for s in STATISTICS))
        for n in sizes
    ]
    lines = [("paper", *(f"{PAPER[s].a:g}, {PAPER[s].b:g}" for s in STATISTICS), "")]
    errors, seconds = [], 0.0
    for phases, symmetric in itertools.product(TRIALS, (True, False)):
        trials = 20 if quick else TRIALS[phases]
        reading = {"trials": trials, "phases": phases, "symmetric": symmetric}
        fit, taken, _ = timed(functools.partial(jaxarray.fit_bounds, sizes, **reading), 0)
        name = phases + ", symmetric" * symmetric
        for row in fit.rows:
            estimates = {s: getattr(row, s) for s in STATISTICS}
            cells = (cell(estimate, PAPER[s](row.n)) for s, estimate in estimates.items())
            rows.append((name * (row.n == sizes[0]), f"{row.n:,}", row.mean.samples.size, *cells))
            errors += [estimate.stderr / estimate.mean for estimate in estimates.values()]
        lines.append((name, *(interval(fit.fits[s]) for s in STATISTICS), f"{taken:.0f}"))
        seconds += taken
    return "\n\n".join(
        [
            table(("Phases", "N", "Trials", *SYMBOLS.values()), rows),
            table(("Phases", *(f"{s}: a, b" for s in SYMBOLS.values()), "Seconds"), lines),
            f"The greatest standard error is {max(errors):.2%} of its mean. "
            f"All four readings take {seconds:.0f} s.",
        ]
    )
