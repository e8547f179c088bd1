"""The search for free positions on a line, in one band or in two."""

from jaxarray._jobs.positions.descent import ascending, pattern_seconds, working_bytes
from jaxarray._jobs.positions.line import (
    FIGURES,
    MAX_ELEMENTS,
    MAX_WAVELENGTHS,
    ROUNDING,
    Arrangement,
    LineBand,
    SharedLine,
)
from jaxarray._jobs.positions.placement import WIDE_BEAM, Placement, place
from jaxarray._jobs.positions.search import (
    ITERATIONS,
    Outcome,
    certified,
    search_positions,
    simple_start,
)
from jaxarray._jobs.positions.surrogate import CostGrid, peak_db
