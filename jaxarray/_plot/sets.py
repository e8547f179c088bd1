"""Each listed set's slots, beside its power spectrum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxarray._core import power_db
from jaxarray._plot import style
from jaxarray._plot.views import view_of
from jaxarray._sets import SetList, SlotSet

MOST_SETS = 8
MOST_SLOTS = 400
MOST_BINS = 20_000


def draw(figure: Figure, result: SetList) -> None:
    """One row for each of the first sets."""
    shown = result.sets[:MOST_SETS]
    height = 0.6 + 1.1 * len(shown[0].shape)
    figure.set_size_inches(10, 0.8 + height * len(shown))
    figure.set_layout_engine("constrained")
    rows = figure.subplots(len(shown), 2, squeeze=False)
    for (left, right), found in zip(rows, shown, strict=True):
        first = found.mask[(slice(MOST_SLOTS),) * found.mask.ndim]
        view_of(first.ndim).draw_slots(left, first)
        left.set_title(f"{found}" + f" (the first {MOST_SLOTS} slots)" * (first.size < found.n))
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
