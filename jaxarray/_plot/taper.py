"""The figure of a taper: its pattern and its weights."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from jaxarray._core import fixed
from jaxarray._model import ScanBand
from jaxarray._plot import style
from jaxarray._plot.lines import cut_db, draw_elements, floor_below, mark_level
from jaxarray._report import counted, psl_text

if TYPE_CHECKING:
    from jaxarray._jobs.tapers import Taper


def draw(figure: Figure, result: "Taper") -> None:
    """Draw the pattern with its true PSL and the paper's estimate, above the weights."""
    figure.set_layout_engine("constrained")
    pattern, weights = figure.subplots(2, 1, height_ratios=(2, 1))
    layout, conditions = result._arrays()["array"]
    covered = conditions.scan_band != ScanBand()
    curve = cut_db(layout, result.beam_u, conditions.element, floor_below(result.psl_db))
    pattern.plot(*curve, color=style.PRIMARY)
    mark_level(pattern, result.psl_db, None if covered else result.psl_u)
    if result.estimate is not None:
        level_db = result.estimate["psl_db"]
        label = f"paper's estimate, {level_db:.2f} dB"
        pattern.axhline(level_db, color=style.COMPLEMENT, linestyle=":", label=label)
        pattern.legend(loc="upper right")
    pattern.set_title(
        f"{result.inputs['kind']}: {psl_text(result.psl_db)}"
        f"{' (worst beam and frequency)' * covered}, directivity {fixed(result.directivity)}"
    )
    draw_elements(weights, layout)
    weights.set_title(
        f"{counted(result.elements, 'element')}, {counted(result.levels, 'amplitude level')}"
    )
