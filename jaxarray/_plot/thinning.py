"""A thinned array: its pattern, its slots and the search's progress."""

from matplotlib.figure import Figure

from jaxarray._jobs.lattice import Thinning
from jaxarray._model import Region, parse_main_lobe
from jaxarray._plot import style
from jaxarray._plot.searched import Shown, draw_search


def draw(figure: Figure, result: Thinning) -> None:
    """Draw a thinned line or plane."""
    edge_u = parse_main_lobe(result.inputs["main_lobe"]).half_width_u
    region = None if edge_u is None else Region.disc(edge_u)
    draw_search(figure, result, {"array": Shown(result.array, style.PRIMARY, region)}, "#E5E5E5")
