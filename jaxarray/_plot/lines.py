"""Panels for linear arrays: a pattern, its weights and a row of slots."""

import math

import numpy as np
from jaxtyping import Bool, Float
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from jaxarray._core import power_db
from jaxarray._kernels.line import directions
from jaxarray._measure import figures as _merit
from jaxarray._measure import sample
from jaxarray._model import Element, Layout, ScanBand
from jaxarray._plot import style

Curve = tuple[Float[np.ndarray, " n"], Float[np.ndarray, " n"]]

_POINTS = 4000
_MOST_STEMS = 200
_BROADSIDE = ScanBand()


def thin_out(x: Float[np.ndarray, " n"], y: Float[np.ndarray, " n"]) -> Curve:
    """As many points as a figure shows: the least and greatest of each run, so no peak goes."""
    if x.size <= 2 * _POINTS:
        return x, y
    run = -(-x.size // (_POINTS // 2))
    runs = np.pad(y, (0, -y.size % run), "edge").reshape(-1, run)
    ends = np.sort(np.stack([runs.argmin(1), runs.argmax(1)], axis=1), axis=1)
    kept = (ends + run * np.arange(len(runs))[:, None]).ravel()
    return x[kept], y[kept]


def draw_pattern(
    axes: Axes,
    layout: Layout,
    *,
    psl_db: float,
    psl_u: float,
    main_lobe_u: float,
    color: str = style.PRIMARY,
    element: Element | None = None,
    scan_band: ScanBand = _BROADSIDE,
) -> None:
    """A broadside pattern against u, with its main lobe shaded and its PSL marked."""
    weights = layout.weights if layout.weights.imag.any() else layout.weights.real
    grid, amplitude = sample(layout.positions, weights, scan_band, element, steered=False)
    u = directions(grid, amplitude)
    field = amplitude * scan_band.gain(element, u)
    beam = field[np.abs(u) <= max(main_lobe_u, grid.step_u)].max()
    level_db = np.maximum(power_db((field / beam) ** 2), floor_below(psl_db) - 1)
    axes.plot(*thin_out(u, level_db), color=color, linewidth=0.6)
    shade_main_lobe(axes, -main_lobe_u, main_lobe_u)
    mark_level(axes, psl_db, psl_u)
    reach_u = scan_band.reach_u
    axes.set_xlim(-0.01 * reach_u if grid.mirrored else -reach_u, reach_u)
    if reach_u != 1:
        axes.set_xlabel("offset from the beam in u (worst case)")


def floor_below(psl_db: float) -> float:
    """The lowest level that a plot shows."""
    return 10 * math.floor(min(psl_db if math.isfinite(psl_db) else -20, -10) / 10) - 20


def cut_db(
    layout: Layout,
    beam_u: float | Float[np.ndarray, " 2"],
    element: Element | None,
    floor_db: float,
    axis: int = 0,
) -> Curve:
    """The visible pattern of a line, or of a plane along one axis through its beam."""
    beam, line = np.append(beam_u, 0)[:2], _merit.radiating(layout)
    line = _merit.cut(line, beam, axis) if line.planar else line
    grid, power = _merit.line_power(line, element)
    u = directions(grid, power)
    power = power * _merit.cut_field(element, beam, axis)(u) ** 2
    visible = u * u + beam[1 - axis] ** 2 <= 1 + grid.step_u
    level_db = power_db(power[visible] / power[visible].max())
    return thin_out(u[visible], np.maximum(level_db, floor_db))


def mark_level(axes: Axes, psl_db: float, psl_u: float | None) -> None:
    """Label a Cartesian pattern's axes, and mark its PSL."""
    if math.isfinite(psl_db):
        axes.axhline(psl_db, color="black", linestyle="--", linewidth=0.7)
        if psl_u is not None:
            axes.plot(psl_u, psl_db, "v", color="black", markersize=5, clip_on=False)
    top_db = max(1.0, psl_db + 1)
    axes.set(
        xlim=(-1, 1), ylim=(floor_below(psl_db), top_db), xlabel="u = sin θ", ylabel="level (dB)"
    )


def draw_weights(axes: Axes, line: Layout) -> None:
    """A line's amplitudes, and its phases where they differ."""
    order = np.argsort(line.positions)
    x, weights = line.positions[order], line.weights[order]
    amplitude = np.abs(weights) / np.abs(weights).max()
    few = x.size <= _MOST_STEMS
    if few:
        axes.vlines(x, 0, amplitude, color=style.PRIMARY)
    axes.plot(*thin_out(x, amplitude), ".", color=style.PRIMARY, markersize=7 if few else 2)
    axes.set(xlabel="position (wavelengths)", ylabel="amplitude", ylim=(0, 1.08))
    x, phase_deg = x[amplitude > 0], np.angle(weights[amplitude > 0], deg=True)
    if np.ptp(phase_deg) > 1e-6:
        twin = axes.twinx()
        twin.plot(*thin_out(x, phase_deg), "x", color=style.COMPLEMENT, markersize=5 if few else 1)
        twin.set(ylim=(-195, 195), yticks=range(-180, 181, 90))
        twin.set_ylabel("phase (deg)", color=style.COMPLEMENT)
        twin.grid(visible=False)


def frame_cut(axes: Axes, axis: int, psl_db: float, edge_u: Float[np.ndarray, "cuts 2"]) -> None:
    """Label a cut along u or v, and shade its main lobe where that is fixed."""
    if np.isfinite(edge_u).all():
        shade_main_lobe(axes, *edge_u[axis])
    axes.set(xlim=(-1, 1), ylim=(floor_below(psl_db), 3), xlabel="uv"[axis], ylabel="level (dB)")


def shade_main_lobe(axes: Axes, left_u: float, right_u: float) -> None:
    """Shade the directions that a rule leaves out."""
    axes.axvspan(left_u, right_u, color=style.MUTED, alpha=0.2, linewidth=0)


def draw_slots(axes: Axes, mask: Bool[np.ndarray, " n"], empty: str = style.COMPLEMENT) -> None:
    """A mask as a strip in the primary's colour on `empty`. A long one shows its local fill."""
    run = -(-mask.size // _POINTS)
    fill = np.pad(mask, (0, -mask.size % run), "edge").reshape(1, -1, run).mean(axis=-1)
    colours = LinearSegmentedColormap.from_list("slots", [empty, style.PRIMARY])
    extent = (-0.5, mask.size - 0.5, 0, 1)
    axes.imshow(
        fill, colours, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="nearest"
    )
    if mask.size <= 200:
        axes.vlines(np.arange(mask.size - 1) + 0.5, 0, 1, color="white", linewidth=0.6)
    axes.set(xlabel="slot", yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.grid(visible=False)
    axes.spines["left"].set_visible(False)
