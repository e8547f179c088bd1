"""An array and the conditions that its level is stated under. Nothing here computes a pattern."""

from jaxarray._model.conditions import (
    array_inputs,
    condition_inputs,
    held_region,
    own_element,
    stated_coverage,
)
from jaxarray._model.elements import (
    MAX_EXPONENT,
    Cosine,
    Element,
    Values,
    element_input,
    parse_element,
)
from jaxarray._model.lattice import fft_size, find_lattice
from jaxarray._model.layout import (
    Coupled,
    Design,
    Layout,
    Pair,
    driven_elements,
    named_layouts,
    only,
)
from jaxarray._model.main_lobe import (
    LAYOUT_RULES,
    MainLobe,
    envelope_edge_u,
    parse_main_lobe,
    spectrum_peak,
)
from jaxarray._model.region import Region, mask_region
from jaxarray._model.scan_band import ScanBand
from jaxarray._model.tabulated import Tabulated
from jaxarray._model.tabulation import tabulate
