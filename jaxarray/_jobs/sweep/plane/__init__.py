"""The sweep of a plane."""

from jaxarray._jobs.sweep.plane.levels import plane_levels
from jaxarray._jobs.sweep.plane.tables import checked_plane
