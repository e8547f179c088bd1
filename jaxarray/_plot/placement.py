"""The figure of a `Placement`."""

from matplotlib.figure import Figure

from jaxarray._core import fixed
from jaxarray._jobs.positions import Placement
from jaxarray._model import parse_element, stated_coverage
from jaxarray._plot.lines import draw_pattern
from jaxarray._plot.positions import draw_history, draw_positions


def draw(figure: Figure, result: Placement) -> None:
    """Convergence, the pattern and the layout."""
    figure.set_layout_engine("constrained")
    history, pattern, layout = figure.subplots(3, height_ratios=(2, 4, 0.7))
    inputs = result.inputs
    draw_history(history, result.history, result.seconds)
    draw_pattern(
        pattern,
        result.layouts()["array"],
        psl_db=result.psl_db,
        psl_u=result.psl_u,
        main_lobe_u=result.main_lobe_u,
        element=parse_element(inputs["element"]),
        scan_band=stated_coverage(inputs),
    )
    pattern.set_title(f"Pattern: PSL {fixed(result.psl_db)} dB ({inputs['main_lobe']})")
    draw_positions(layout, {"array": result.positions}, "wavelengths")
