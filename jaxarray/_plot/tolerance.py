"""Each array's pattern envelope, beside the distribution of its PSL."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxarray._jobs.tolerance import ArrayTolerance, Tolerance
from jaxarray._plot import style
from jaxarray._plot.lines import floor_below, frame_cut, legend_place, mark_lobe
from jaxarray._plot.patterns import worst_case_title


def draw(figure: Figure, result: Tolerance) -> None:
    """One row for each array: its cuts, then its histogram."""
    figure.set_layout_engine("constrained")
    figure.set_size_inches(11, 0.6 + 3.6 * len(result.arrays))
    figure.suptitle(result._errors(), fontsize=10)
    cuts = max(len(array.mean_db) for array in result.arrays.values())
    rows = figure.subplots(
        len(result.arrays), cuts + 1, squeeze=False, width_ratios=[2] * cuts + [1.1]
    )
    for row, (name, array) in zip(rows, result.arrays.items(), strict=True):
        for cut in range(len(array.mean_db)):
            _envelope(row[cut], array, cut, result.spec_db)
        title = f"{name} ({array.main_lobe})"
        # A result that was saved without its worst cases holds the unscanned pattern.
        is_worst = name in result.worst_cases and not result._conditions[name].scan_band.is_single
        if is_worst:
            case = result.worst_cases[name]
            title += f"\n{worst_case_title(case)}"
            # A plane's lobe need not lie on either cut.
            if np.size(case.lobe_u) == 1:
                mark_lobe(row[0], case.lobe_u, array.nominal_psl_db)
        row[0].set_title(title)
        row[0].legend(loc=legend_place(is_worst))
        _histogram(row[-1], array, result.spec_db)
        if result.spec_db is not None:
            row[-1].set_title(f"yield {result.yield_at(result.spec_db, name)}".replace(" (", "\n("))


def _envelope(axes: Axes, array: ArrayTolerance, cut: int, spec_db: float | None) -> None:
    bottom = floor_below(array.nominal_psl_db)
    nominal, mean, highest = (
        np.maximum(curve[cut], bottom - 1)
        for curve in (array.nominal_db, array.mean_db, array.highest_db)
    )
    axes.fill_between(array.u, bottom, highest, color=style.COMPLEMENT, alpha=0.15, linewidth=0)
    axes.plot(array.u, highest, color=style.COMPLEMENT, linewidth=0.7, label="highest")
    axes.plot(array.u, nominal, color=style.MUTED, linewidth=0.5, label="no errors")
    axes.plot(array.u, mean, color=style.PRIMARY, label="mean")
    if spec_db is not None:
        axes.axhline(spec_db, color=style.ACCENT, linestyle="--", label="specification")
    frame_cut(axes, cut, array.nominal_psl_db, array.edge_u)


def _histogram(axes: Axes, array: ArrayTolerance, spec_db: float | None) -> None:
    ends = (array.psl_db.min() - 0.01, array.psl_db.max() + 0.01)
    axes.hist(array.psl_db, bins=40, range=ends, color=style.PRIMARY)
    axes.axvline(array.nominal_psl_db, color=style.MUTED)
    if spec_db is not None:
        axes.axvline(spec_db, color=style.ACCENT, linestyle="--")
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel="PSL (dB)", ylabel="trials")
