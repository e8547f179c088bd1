"""The listed sets' bounds, against the wanted level."""

import numpy as np
from matplotlib.figure import Figure

from jaxarray._jobs.bounds import SmallestSets
from jaxarray._plot import style


def draw(figure: Figure, result: SmallestSets) -> None:
    """One row for each set."""
    places = np.arange(len(result.sets))
    figure.set_size_inches(9, 1.6 + 0.25 * len(places))
    figure.set_layout_engine("constrained")
    axes = figure.subplots()
    axes.plot(result.bound_db, places, "o", color=style.PRIMARY, label="primary")
    axes.plot(result.complement_bound_db, places, "x", color=style.COMPLEMENT, label="complement")
    axes.axvline(result.inputs["level_db"], color=style.ACCENT, label="wanted")
    axes.set_yticks(places, [str(found) for found in result.sets])
    axes.set(xlabel=f"{result.inputs['bound']} bound (dB)", ylim=(len(places) - 0.5, -0.5))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
