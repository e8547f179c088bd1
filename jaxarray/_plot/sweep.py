"""A sweep: level against shift, both patterns at the best shift, and its layout."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from jaxarray._core import fixed
from jaxarray._jobs.sweep import Sweep
from jaxarray._plot import lines, style
from jaxarray._report import conditions_text, psl_text

COLOURS = {"primary": style.PRIMARY, "complement": style.COMPLEMENT}


def draw(figure: Figure, result: Sweep) -> None:
    """Draw a sweep of a line or a plane."""
    if len(result.set.shape) == 2:
        from jaxarray._plot import planar

        planar.draw(figure, result)
        return
    rows = [["shifts", "shifts"]] * (result.psl_db is not None)
    rows += [["primary", "complement"], ["slots", "slots"]]
    figure.set_size_inches(10, 2.9 * len(rows) - 1.5)
    # Fixed margins: a layout engine would draw the figure twice.
    panels = figure.subplot_mosaic(
        rows,  # type: ignore[arg-type]
        height_ratios=[*[1] * (len(rows) - 1), 0.12],
        gridspec_kw={"left": 0.07, "right": 0.98, "top": 1 - 0.3 / len(rows), "hspace": 0.5},
    )
    figure.suptitle(f"{result.set}; {conditions_text(result.inputs)}", x=0.07, ha="left")
    if result.psl_db is not None:
        _draw_shifts(panels["shifts"], result)
    draw_subarrays(panels, result)
    lines.draw_slots(panels["slots"], result.mask)
    panels["slots"].set_title(f"Layout at shift {result.best.shift}")


def draw_subarrays(panels: dict[str, Axes], result: Sweep) -> None:
    """A line's two patterns at its best shift, in the panels of their names."""
    layouts, elements = result.layouts(), result.element_patterns()
    for name, array in result._arrays.items():
        lines.draw_pattern(
            panels[name],
            layouts[name],
            psl_db=array.psl_db,
            psl_u=cast(float, array.psl_u),
            main_lobe_u=cast(float, array.main_lobe_u),
            color=COLOURS[name],
            element=elements[name],
            scan_band=result._coverage,
        )
        panels[name].set_title(
            f"{name.capitalize()}: {psl_text(array.psl_db)} "
            f"(first-null {fixed(array.first_null_psl_db)} dB)"
        )


def _draw_shifts(axes: Axes, result: Sweep) -> None:
    limits = result._limits_db()
    for side, (name, colour) in enumerate(COLOURS.items()):
        level_db = getattr(result.psl_db, name)
        axes.plot(*lines.thin_out(np.arange(level_db.size), level_db), color=colour, label=name)
        for bound_db in limits.get(name, ()):
            if bound_db is not None and np.isfinite(bound_db):
                # The two sets of dots alternate, since a half-filled pair shares its bounds.
                axes.axhline(bound_db, color=colour, linestyle=(3 * side, (2, 4)))
    label = f"best by {result.inputs['criterion']}"
    axes.axvline(cast(int, result.best.shift), color="black", linewidth=0.8, label=label)
    handles = axes.get_legend_handles_labels()[0]
    if limits:
        handles.append(Line2D([], [], color=style.MUTED, linestyle=":", label="fitted bounds"))
    axes.legend(handles=handles, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    margin = 0.01 * result.set.n
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="shift", ylabel="PSL (dB)", xlim=(-margin, result.set.n - 1 + margin))
    axes.set_title("Level at every shift")
