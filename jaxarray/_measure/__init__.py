"""The figures and warnings of one array under its conditions, in float64 on the host."""

from jaxarray._measure import figures, warnings
from jaxarray._measure.cuts import Gauge, half_samples, thinned_out
from jaxarray._measure.figures import (
    beam_direction,
    beamwidths,
    directivity,
    in_phase,
    mutual_power,
    radiating,
    shoulder_db,
)
from jaxarray._measure.line import measure, measurer, sample
from jaxarray._measure.plane import measure_planar, planar_array
from jaxarray._measure.plane_mask import measure_planar_mask
from jaxarray._measure.plane_power import MAX_DIAMETER, PlaneField, can_integrate
from jaxarray._measure.subarray import (
    Spacing,
    Subarray,
    checked_spacing,
    covers_all_angles,
    edge_u,
    held_rule,
    line_subarray,
    measure_subarray,
    slots_text,
    subarray_rows,
)
from jaxarray._measure.warnings import NO_SIDE_LOBE, TOLERANCE_DB, near_in_lobe, shoulder
