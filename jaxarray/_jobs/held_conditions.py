"""Recovers the conditions that a design was measured under, as a `Gauge` for each array."""

import numpy as np
from jaxtyping import Bool, Float

from jaxarray._measure import Gauge, beam_direction, edge_u, in_phase
from jaxarray._model import (
    LAYOUT_RULES,
    Design,
    Element,
    Layout,
    Pair,
    Region,
    ScanBand,
    array_inputs,
    held_region,
    mask_region,
    own_element,
    parse_element,
    parse_main_lobe,
)


def gauge_for(
    design: Design | None,
    name: str,
    layout: Layout,
    *,
    main_lobe: str | None = None,
    scan_deg: float | None = None,
    bandwidth: float | None = None,
    element: str | Element | None = None,
) -> Gauge:
    """The gauge of one array. An argument that is None takes the design's own value."""
    inputs = array_inputs({} if design is None else design.inputs, name)
    own_rule = "first-null" if design is None else design.main_lobes()[name]
    if element is None and design is not None:
        element = own_element(design, name)
    scan_band = ScanBand(
        (inputs.get("scan_deg") or 0.0) if scan_deg is None else scan_deg,
        (inputs.get("bandwidth") or 0.0) if bandwidth is None else bandwidth,
    )
    pattern = parse_element(element)
    scan_band.check_element(pattern)

    mask = shared_mask(design)
    rules = LAYOUT_RULES + ("envelope",) * (mask is not None)
    rule = parse_main_lobe(own_rule if main_lobe is None else main_lobe, rules)
    edge: float | Region | None = rule.half_width_u
    if mask is not None:
        mask, spacing = ~mask if name == "complement" else mask, inputs["spacing"]
        if not layout.planar:
            edge = edge_u(mask, spacing, rule)
        elif isinstance(design, Pair) and rule.rule == own_rule:
            edge = held_region(mask, spacing, rule, design._main_lobe_u(name))
        else:
            edge = mask_region(mask, spacing, rule)
    return Gauge(rule, edge, scan_band, pattern, _beam(layout, pattern))


def shared_mask(design: Design | None) -> Bool[np.ndarray, "*lattice"] | None:
    """The primary's slots, where two arrays share a lattice."""
    return design.mask if isinstance(design, Pair) else None


def _beam(layout: Layout, element: Element | None) -> Float[np.ndarray, "*uv"]:
    """Where the weights point the beam. Weights that are all in phase point it at broadside."""
    if in_phase(layout):
        return np.zeros(layout.positions.shape[1:])
    return np.asarray(beam_direction(layout, element)[1])
