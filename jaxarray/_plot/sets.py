"""Each listed set's slots, beside its power spectrum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from jaxarray._core import power_db
from jaxarray._plot import style
from jaxarray._sets import SetList, SlotSet

MOST_SETS = 8
MOST_SLOTS = 400
MOST_BINS = 20_000


def draw(figure: Figure, result: SetList) -> None:
    """One row for each of the first sets."""
    shown = result.sets[:MOST_SETS]
    height = 1.7 if len(shown[0].shape) == 1 else 2.8
    figure.set_size_inches(10, 0.8 + height * len(shown))
    figure.set_layout_engine("constrained")
    rows = figure.subplots(len(shown), 2, squeeze=False)
    for (left, right), found in zip(rows, shown, strict=True):
        _draw_slots(left, found)
        draw_spectrum(right, found)
    some = f" (the first {len(shown)} of {len(result.sets)} sets)" * (len(shown) < len(result.sets))
    figure.suptitle(f"Primary in blue, complement in orange{some}", fontsize=10)


def draw_spectrum(axes: Axes, found: SlotSet) -> None:
    """The samples of the pattern that no shift changes. Nulls are left out."""
    levels = power_db(np.abs(np.fft.rfftn(found.mask / found.k)).ravel()[1:] ** 2)
    bins = np.flatnonzero(levels > levels.max() - 100)
    # An odd stride keeps both levels of a spectrum that alternates between them.
    bins = bins[:: len(bins) // MOST_BINS | 1]
    axes.plot(bins + 1, levels[bins], ".", color=style.PRIMARY, markersize=3, rasterized=True)
    axes.set_ylim(levels[bins].min() - 1, levels.max() + 1)
    axes.set(xlabel="spectrum bin", ylabel="Ξ / K² (dB)")


def _draw_slots(axes: Axes, found: SlotSet) -> None:
    colours = LinearSegmentedColormap.from_list("slots", [style.COMPLEMENT, style.PRIMARY])
    if len(found.shape) == 1:
        axes.imshow(found.mask[None, :MOST_SLOTS], cmap=colours, vmin=0, vmax=1, aspect="auto")
        axes.set(yticks=[], xlabel="slot" + f" (the first {MOST_SLOTS})" * (found.n > MOST_SLOTS))
    else:
        axes.imshow(found.mask.T, cmap=colours, vmin=0, vmax=1, origin="lower")
        axes.set(xlabel="slot along x", ylabel="slot along y")
    axes.grid(False)
    axes.set_title(str(found))
