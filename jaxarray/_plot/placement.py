"""The figure of a `Placement`."""

from matplotlib.figure import Figure

from jaxarray._core import fixed
from jaxarray._jobs.positions import Placement
from jaxarray._plot import lines
from jaxarray._plot.positions import draw_history, draw_positions


def draw(figure: Figure, result: Placement) -> None:
    """Convergence, the pattern and the layout."""
    figure.set_layout_engine("constrained")
    history, pattern, layout = figure.subplots(3, height_ratios=(2, 4, 0.7))
    draw_history(history, result.history, result.seconds)
    title = f"Pattern: PSL {fixed(result.psl_db)} dB ({result.main_lobes()['array']})"
    lines.draw_arrays(figure, {"array": pattern}, result, {"array": result}, {"array": title})
    draw_positions(layout, {"array": result.positions}, "wavelengths")
