"""The conditions that a level is measured under, as a result's `inputs` hold them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Bool
from numpy.typing import ArrayLike

from jaxarray._model.elements import Element, element_input, parse_element
from jaxarray._model.layout import Design, MixedElements
from jaxarray._model.main_lobe import MainLobe
from jaxarray._model.region import Region, mask_region
from jaxarray._model.scan_band import ScanBand


def condition_inputs(scan_band: ScanBand, element: Element | None) -> dict[str, Any]:
    """A job's `scan_deg`, `bandwidth` and `element`."""
    named = element_input(element)
    return {"scan_deg": scan_band.scan_deg, "bandwidth": scan_band.bandwidth, "element": named}


def stated_coverage(inputs: Mapping[str, Any]) -> ScanBand:
    """The coverage that `condition_inputs` stored."""
    return ScanBand(inputs["scan_deg"], inputs["bandwidth"])


def array_inputs(inputs: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The inputs of one array, where each may have a value of its own, as two bands do."""
    return {key: v.get(name) if isinstance(v, dict) else v for key, v in inputs.items()}


def own_element(design: Design, name: str) -> Element | None:
    """The element pattern that a design gave one of its arrays."""
    if isinstance(design, MixedElements):
        return design.element_patterns()[name]
    return parse_element(array_inputs(design.inputs, name).get("element"))


def held_region(
    mask: Bool[np.ndarray, "p q"], spacing: Any, main_lobe: MainLobe, main_lobe_u: ArrayLike
) -> Region:
    """A planar pair's main lobe, from the half-widths that its job reported for this subarray.

    A job may have held an envelope at another mask's. Envelopes differ only by a factor.
    """
    region = mask_region(mask, spacing, main_lobe)
    if main_lobe.rule != "envelope":
        return region
    factor = float(np.ravel(main_lobe_u)[0]) / region.half_u
    return Region(*(factor * size for size in region))
