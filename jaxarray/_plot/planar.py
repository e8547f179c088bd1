"""Panels for planar arrays, and the figure of a planar sweep."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Bool
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jaxarray._core import fixed, power_db
from jaxarray._kernels.plane import Weighting
from jaxarray._measure import planar_array
from jaxarray._model import Element, Layout, Region, ScanBand, held_region, parse_main_lobe
from jaxarray._plot import style

if TYPE_CHECKING:
    from jaxarray._jobs.sweep import Sweep

_PIXELS = 401
# A pixel shows the highest of up to this many samples a side, so that narrow lobes stay visible.
_MOST_POOLED = 5
_BROADSIDE = ScanBand()


def draw(figure: Figure, result: "Sweep") -> None:
    """Draw the level over shifts, both patterns at the best shift, and its layout."""
    rows = [["primary shifts", "complement shifts", "pairs"]] * (result.psl_db is not None)
    rows += [["primary", "complement", "slots"]]
    figure.set_size_inches(12, 3.7 * len(rows) + 0.3)
    figure.set_layout_engine("constrained")
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    figure.suptitle(f"{result.set}; main lobe {result.inputs['main_lobe']}", x=0.01, ha="left")
    if result.psl_db is not None:
        _draw_shifts(figure, panels, result)
    draw_subarrays(figure, panels, result)
    draw_slots(panels["slots"], result.mask)
    panels["slots"].set_title(f"Layout at shift {result.best.shift}\n(primary in blue)")


def draw_subarrays(figure: Figure, panels: dict[str, Axes], result: "Sweep") -> None:
    """A sweep's two patterns at its best shift, in the panels of their names."""
    rule, elements = parse_main_lobe(result.inputs["main_lobe"]), result.element_patterns()
    levels = [array.psl_db for array in result._arrays.values() if math.isfinite(array.psl_db)]
    for (name, array), mask in zip(
        result._arrays.items(), (result.mask, ~result.mask), strict=True
    ):
        image = draw_pattern(
            panels[name],
            array.layout(result.inputs["spacing"]),
            element=elements[name],
            scan_band=result._coverage,
            region=held_region(mask, result.inputs["spacing"], rule, array.main_lobe_u),
            peak_uv=array.psl_u,
            floor_db=5 * math.floor(min(levels, default=-20) / 5) - 15,
        )
        panels[name].set_title(
            f"{name.capitalize()}: PSL {fixed(array.psl_db)} dB\n"
            f"(first-null {fixed(array.first_null_psl_db)} dB)"
        )
    figure.colorbar(image, ax=panels["complement"], label="level (dB)", shrink=0.85)


def draw_pattern(
    axes: Axes,
    layout: Layout,
    *,
    element: Element | None = None,
    scan_band: ScanBand = _BROADSIDE,
    region: Region | None = None,
    beam_uv: ArrayLike = (0.0, 0.0),
    peak_uv: ArrayLike | None = None,
    floor_db: float = -40.0,
) -> AxesImage:
    """A pattern over u and v, with the main lobe outlined in white and the PSL ringed in red."""
    aperture, lengths, _ = planar_array(layout)
    beam_u, beam_v = np.asarray(beam_uv, np.float64)
    weighting, reach_u = (
        Weighting(Region(), scan_band, element, (beam_u, beam_v)),
        scan_band.reach_u,
    )
    aperture = aperture.steered(beam_u, beam_v)
    pooled = min(_MOST_POOLED, math.ceil(6 * reach_u * max(lengths) / _PIXELS))
    fine = np.linspace(-reach_u, reach_u, _PIXELS * pooled)
    field = np.abs(aperture.field(weighting.centre[0] + fine, weighting.centre[1] + fine))
    field = field.reshape(_PIXELS, pooled, _PIXELS, pooled).max(axis=(1, 3))
    coarse = fine.reshape(_PIXELS, pooled).mean(axis=1)
    u, v = np.meshgrid(weighting.centre[0] + coarse, weighting.centre[1] + coarse, indexing="ij")
    field, zero = field * weighting.gain(u, v), np.zeros(1)
    beam = aperture.amplitude(zero, zero) * weighting.gain(zero, zero)
    # A pattern with no beam where it points, such as a difference pattern, is drawn to its top.
    beam = beam if beam > 1e-3 * field.max() else field.max()
    level_db = np.where(
        weighting.in_view(u, v), np.maximum(power_db((field / beam) ** 2), -400), np.nan
    )

    middle_u, middle_v = weighting.centre[0] + beam_u, weighting.centre[1] + beam_v
    extent = middle_u - reach_u, middle_u + reach_u, middle_v - reach_u, middle_v + reach_u
    image = axes.imshow(level_db.T, vmin=floor_db, vmax=0, origin="lower", extent=extent)
    rim = Circle((middle_u, middle_v), reach_u, fill=False, color=style.MUTED, linewidth=0.8)
    axes.add_patch(rim)
    if region is not None and any(region.half_widths):
        edge_u, edge_v = _outline(region, 4 * reach_u)
        (line,) = axes.plot(beam_u + edge_u, beam_v + edge_v, color="white", linewidth=1.0)
        line.set_clip_path(rim)
    if peak_uv is not None:
        axes.plot(*np.asarray(peak_uv), "o", color="red", fillstyle="none", clip_on=False)
    note = "" if reach_u == 1 else " (worst case of every beam and frequency)"
    axes.set(xlabel=f"u{note}", ylabel="v", xlim=extent[:2], ylim=extent[2:])
    axes.grid(visible=False)
    return image


def draw_slots(axes: Axes, mask: Bool[np.ndarray, "p q"], empty: str = style.COMPLEMENT) -> None:
    """A mask in the primary's colour on `empty`, with x to the right."""
    colours = ListedColormap([empty, style.PRIMARY])
    _draw_lattice(axes, mask, cmap=colours, vmin=0, vmax=1)
    if max(mask.shape) <= 64:
        x, y = (np.arange(count + 1) - 0.5 for count in mask.shape)
        axes.vlines(x, y[0], y[-1], color="white", linewidth=0.4)
        axes.hlines(y, x[0], x[-1], color="white", linewidth=0.4)
    axes.set(xlabel="slot along x", ylabel="slot along y")


def _draw_lattice(axes: Axes, values: np.ndarray, **colours: Any) -> AxesImage:
    aspect: Any = "equal" if max(values.shape) <= 4 * min(values.shape) else "auto"
    image = axes.imshow(values.T, origin="lower", interpolation="nearest", aspect=aspect, **colours)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.grid(visible=False)
    return image


def _draw_shifts(figure: Figure, panels: dict[str, Axes], result: "Sweep") -> None:
    levels = {name: getattr(result.psl_db, name) for name in result._arrays}
    for name, level_db in levels.items():
        axes = panels[f"{name} shifts"]
        image = _draw_lattice(axes, level_db, cmap="cividis")
        axes.plot(*np.asarray(result.best.shift), "o", color="red", fillstyle="none", clip_on=False)
        axes.set(xlabel="shift along x", ylabel="shift along y")
        axes.set_title(f"{name.capitalize()}: PSL at every shift")
        figure.colorbar(image, ax=axes, label="dB", shrink=0.85)
    axes = panels["pairs"]
    pairs = [level_db.ravel() for level_db in levels.values()]
    axes.plot(*pairs, ".", color=style.MUTED, markersize=3, rasterized=True)
    best = result.best.primary.psl_db, result.best.complement.psl_db
    label = f"best by {result.inputs['criterion']}"
    axes.plot(*best, "o", color="red", fillstyle="none", label=label)
    axes.legend(loc="upper right")
    axes.set(xlabel="primary's PSL (dB)", ylabel="complement's PSL (dB)", title="Every shift")


def _outline(region: Region, far_u: float) -> tuple[np.ndarray, np.ndarray]:
    """The region's edge as a closed curve, cut off at `far_u`."""
    if region.radius:
        angle, radius = np.linspace(0, 2 * math.pi, 361), min(region.radius, far_u)
        return radius * np.cos(angle), radius * np.sin(angle)
    bend = np.geomspace(region.half_u, region.product / region.half_v, 64)
    quarter = np.concatenate([bend + 1j * region.product / bend, [1j * region.half_v]])
    half = np.concatenate([[region.half_u], quarter, -quarter[::-1].conj()])
    edge = np.concatenate([half, -half, half[:1]])
    return edge.real, edge.imag
