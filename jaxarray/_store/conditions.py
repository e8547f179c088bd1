"""Rebuilds a loaded result's conditions. Nothing else reads them back from `inputs`.

Format 1 holds them as the job's arguments, and a held main lobe as the edge that it reported.
"""

import dataclasses
from typing import Any

import numpy as np

from jaxarray._model import (
    SUBARRAYS,
    Conditions,
    Lattice,
    MainLobe,
    Region,
    ScanBand,
    parse_element,
    parse_main_lobe,
)


def with_conditions(result: Any) -> Any:
    """A `Measured` result as its job made it."""
    kind, inputs = type(result).__name__, {"scan_deg": 0.0, "bandwidth": 0.0, **result.inputs}
    arrays = getattr(result, "arrays", {"array": None})
    if kind in ("Sweep", "Interleaving"):
        arrays = result._subarrays
    elif kind == "TaperSearch":
        inputs["main_lobe"] = "first-null"
    shape = inputs.get("size") or getattr(getattr(result, "mask", None), "shape", ())
    lattice = Lattice.checked(shape, inputs["spacing"]) if shape else None
    conditions = {}
    for name, array in arrays.items():
        own: Any = {key: v.get(name) if isinstance(v, dict) else v for key, v in inputs.items()}
        own |= {key: getattr(array, key) for key in ("main_lobe", "element") if hasattr(array, key)}
        element = own["element"] if own.get("element_on", "both") in ("both", name) else None
        rule = parse_main_lobe(own["main_lobe"])
        if "main_lobe_region" in own:
            rule = dataclasses.replace(rule, held=Region(*own["main_lobe_region"]))
        elif lattice is not None:
            rule = _held(rule, lattice, array, name in SUBARRAYS, always=kind == "Interleaving")
        scan_band = ScanBand(own["scan_deg"], own["bandwidth"])
        conditions[name] = Conditions(rule, scan_band, parse_element(element))
    return dataclasses.replace(result, _conditions=conditions, _lattice=lattice)


def _held(rule: MainLobe, lattice: Lattice, array: Any, pair: bool, *, always: bool) -> MainLobe:
    """A job may have held an envelope at another mask's, and an interleaving holds every edge."""
    rule = lattice.resolve(rule, pair=pair)
    if rule.rule != "envelope" and not (always and rule.held is None):
        return rule
    half_widths = (
        np.ptp(array.edge_u, axis=1) / 2 if hasattr(array, "edge_u") else array.main_lobe_u
    )
    edge_u = float(np.ravel(half_widths)[0])
    if rule.held is None or rule.held.radius:
        return dataclasses.replace(rule, held=Region.disc(edge_u))
    return dataclasses.replace(rule, held=lattice.envelope(edge_u / float(rule.held.half_u)))
