"""The figure of an analysis: Cartesian, polar and u-v patterns, or a batch's spread."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxarray._core import fixed
from jaxarray._model import Layout, Region, parse_element, parse_main_lobe
from jaxarray._plot import planar, style
from jaxarray._plot.lines import cut_db, draw_weights, floor_below, mark_level, shade_main_lobe
from jaxarray._report import psl_text

if TYPE_CHECKING:
    from jaxarray._jobs.analysis import Analysis


def draw(figure: Figure, result: "Analysis") -> None:
    """Draw one layout's patterns and elements, or the figures of a batch."""
    figure.set_layout_engine("constrained")
    if result.layout is None:
        _draw_batch(figure, result)
        return
    layout, element = result.layout, parse_element(result.inputs["element"])
    half_width_u = parse_main_lobe(result.inputs["main_lobe"]).half_width_u
    floor_db = floor_below(result.psl_db)
    covered = bool(result.inputs["scan_deg"] or result.inputs["bandwidth"])
    figure.suptitle(
        f"{result.elements:,} elements: {psl_text(result.psl_db)} "
        f"({result.inputs['main_lobe']}{', worst beam and frequency' * covered}), "
        f"directivity {fixed(result.directivity_db)} dBi",
        x=0.01,
        ha="left",
    )
    figure.set_size_inches(11, 8 if result.planar else 7)
    top = ["u-v" if result.planar else "cartesian", "cartesian"]
    panels = figure.subplot_mosaic(
        [top, ["layout", "polar"]],  # type: ignore[list-item]
        per_subplot_kw={"polar": {"projection": "polar"}},
    )
    if result.planar:
        image = planar.draw_pattern(
            panels["u-v"],
            layout,
            element=element,
            region=None if half_width_u is None else Region.disc(half_width_u),
            beam_uv=result.beam_u,
            peak_uv=None if covered else result.psl_u,
            floor_db=floor_db,
        )
        figure.colorbar(image, ax=panels["u-v"], label="level (dB)", shrink=0.85)
        _draw_plane(figure, panels["layout"], layout)
    else:
        draw_weights(panels["layout"], layout)
    for axis, colour in enumerate((style.PRIMARY, style.COMPLEMENT)[: 1 + result.planar]):
        u, level_db = cut_db(layout, result.beam_u, element, floor_db, axis)
        panels["cartesian"].plot(u, level_db, color=colour, linewidth=0.8, label="uv"[axis])
        rim_u = math.sqrt(max(1 - result.beam_u[1 - axis] ** 2, 1e-12)) if result.planar else 1
        panels["polar"].plot(np.arcsin((u / rim_u).clip(-1, 1)), level_db, colour, linewidth=0.8)
    mark_level(
        panels["cartesian"], result.psl_db, None if covered or result.planar else result.psl_u
    )
    if result.planar:
        panels["cartesian"].set(title="Cuts through the beam", xlabel="u or v")
        panels["cartesian"].legend(title="along", loc="upper right")
    elif half_width_u is not None:
        edges = result.beam_u - half_width_u, result.beam_u + half_width_u
        shade_main_lobe(panels["cartesian"], *edges)
    panels["polar"].set(theta_zero_location="N", theta_direction=-1, thetamin=-90, thetamax=90)
    panels["polar"].set(ylim=(floor_db, 0), yticks=np.linspace(floor_db, 0, 3))


def _draw_plane(figure: Figure, axes: Axes, plane: Layout) -> None:
    amplitude = np.abs(plane.weights) / np.abs(plane.weights).max()
    x, y = plane.positions.T
    size = min(40, 12_000 / x.size)
    dots = axes.scatter(x, y, size, amplitude, vmin=0, vmax=1, cmap="cividis_r", linewidths=0)
    dots.set_rasterized(x.size > 5000)
    figure.colorbar(dots, ax=axes, label="amplitude", shrink=0.85)
    axes.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_batch(figure: Figure, result: "Analysis") -> None:
    figure.set_size_inches(10, 4)
    figure.suptitle(
        f"{len(result.psl_db):,} layouts; main lobe {result.inputs['main_lobe']}", x=0.01, ha="left"
    )
    spread, trade = figure.subplots(1, 2)
    has_lobe = np.isfinite(result.psl_db)
    spread.hist(result.psl_db[has_lobe].round(3), bins=50, color=style.PRIMARY)
    spread.set(xlabel="PSL (dB)", ylabel="layouts")
    pairs = result.directivity_db[has_lobe], result.psl_db[has_lobe]
    trade.plot(*pairs, ".", color=style.PRIMARY, markersize=3, alpha=0.5, rasterized=True)
    trade.set(xlabel="directivity (dBi)", ylabel="PSL (dB)")
