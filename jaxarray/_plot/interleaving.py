"""An interleaved pair: both patterns, their slots and the search's progress toward the floor."""

import math

from matplotlib.figure import Figure

from jaxarray._core import fixed
from jaxarray._jobs.lattice import Interleaving
from jaxarray._model import held_region, parse_main_lobe
from jaxarray._plot import style
from jaxarray._plot.searched import Shown, draw_search


def draw(figure: Figure, result: Interleaving) -> None:
    """Draw a pair on a line or a plane."""
    rule, arrays = parse_main_lobe(result.inputs["main_lobe"]), {}
    for name, array, mask, color in (
        ("primary", result.primary, result.mask, style.PRIMARY),
        ("complement", result.complement, ~result.mask, style.COMPLEMENT),
    ):
        region = None
        if mask.ndim == 2:
            region = held_region(mask, result.inputs["spacing"], rule, array.main_lobe_u)
        arrays[name] = Shown(array, color, region)
    history = draw_search(figure, result, arrays, style.COMPLEMENT)["history"]
    history.set_title(f"Best so far by {result.inputs['criterion']}")
    # The floor is the worse subarray's, so it bounds no other criterion as tightly.
    if result.inputs["criterion"] == "minimax" and math.isfinite(result.floor_db):
        label = f"floor, {fixed(result.floor_db)} dB"
        history.axhline(result.floor_db, color=style.MUTED, linestyle=":", label=label)
        history.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
