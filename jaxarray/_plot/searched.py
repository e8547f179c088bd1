"""The figure that `interleave` and `thin` share: progress, each array's pattern, and the slots."""

import math
from typing import NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxarray._core import fixed
from jaxarray._jobs.lattice import Interleaving, SearchedArray, Thinning, heading
from jaxarray._model import Region, parse_element, stated_coverage
from jaxarray._plot import lines, planar
from jaxarray._plot.positions import draw_history
from jaxarray._report import figure_text, psl_text


class Shown(NamedTuple):
    """One array's panel. `region` is the main lobe to outline on a plane."""

    array: SearchedArray
    color: str
    region: Region | None


def draw_search(
    figure: Figure, result: Interleaving | Thinning, arrays: dict[str, Shown], empty: str
) -> dict[str, Axes]:
    """Draw the panels, and return them by name: the arrays', "slots" and "history"."""
    inputs, names = result.inputs, list(arrays)
    on_plane = len(inputs["size"]) == 2
    figure.set_layout_engine("constrained")
    figure.suptitle(heading(inputs), x=0.01, ha="left")
    if on_plane:
        figure.set_size_inches(4.4 * len(names) + 4.2, 6.4)
        rows, heights = [[*names, "slots"], ["history"] * (len(names) + 1)], [1, 0.45]
    else:
        rows = [names, ["slots"] * len(names), ["history"] * len(names)]
        heights = [1, 0.1, 0.5]
    panels = figure.subplot_mosaic(rows, height_ratios=heights)  # type: ignore[arg-type]
    element = parse_element(inputs["element"])
    scan_band = stated_coverage(inputs)
    levels_db = [one.array.psl_db for one in arrays.values() if math.isfinite(one.array.psl_db)]
    for name, (array, color, region) in arrays.items():
        layout = array.layout(inputs["spacing"])
        if on_plane:
            image = planar.draw_pattern(
                panels[name],
                layout,
                element=element,
                scan_band=scan_band,
                region=region,
                peak_uv=array.psl_u,
                floor_db=5 * math.floor(min(levels_db, default=-20) / 5) - 15,
            )
            panels[name].locator_params(nbins=5)
        else:
            lines.draw_pattern(
                panels[name],
                layout,
                psl_db=array.psl_db,
                psl_u=cast(float, array.psl_u),
                main_lobe_u=cast(float, array.main_lobe_u),
                color=color,
                element=element,
                scan_band=scan_band,
            )
        near_in = f", near-in {fixed(array.near_in_db)} dB" * bool(np.isfinite(array.near_in_db))
        panels[name].set_title(
            f"{name.capitalize()}: {psl_text(array.psl_db)}{near_in}\n"
            f"{len(array.members):,} elements, HPBW {figure_text('hpbw_deg', array.hpbw_deg)}°"
        )
    if on_plane:
        figure.colorbar(image, ax=panels[names[-1]], label="level (dB)", shrink=0.75)
        planar.draw_slots(panels["slots"], result.mask, empty)
    else:
        lines.draw_slots(panels["slots"], result.mask, empty)
    panels["slots"].set_title(f"Layout ({names[0]} in blue)")
    draw_history(panels["history"], result.history, result.seconds)
    return panels
