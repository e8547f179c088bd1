"""Panels for searches over free positions."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes

from jaxarray._plot import style


def draw_positions(axes: Axes, arrays: Mapping[str, Float[np.ndarray, " _n"]], unit: str) -> None:
    """Each array's elements as ticks on one line, the first array's taller."""
    for (name, positions), color, height in zip(
        arrays.items(), style.COLORS, (1, 0.6), strict=False
    ):
        axes.vlines(positions, 0, height, color=color, linewidth=1.4, label=name)
    axes.axhline(0, color=style.MUTED, linewidth=0.6)
    axes.set(title="Layout", xlabel=f"position ({unit})", yticks=[], ylim=(0, 1.05))
    if len(arrays) > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    axes.grid(visible=False)
    axes.spines["left"].set_visible(False)


def draw_history(axes: Axes, history: Float[np.ndarray, "improvements 2"], seconds: float) -> None:
    """The best level against time, with a dot at each improvement."""
    times, levels_db = history.T
    axes.step([*times, seconds], [*levels_db, levels_db[-1]], where="post", color=style.ACCENT)
    axes.plot(times, levels_db, ".", color=style.ACCENT)
    axes.set(title="Convergence", xlabel="time (s)", ylabel="best PSL (dB)", xlim=(0, None))
    axes.ticklabel_format(useOffset=False)
