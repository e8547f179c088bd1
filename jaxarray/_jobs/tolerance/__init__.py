"""A design's side lobes under the errors of real parts."""

from jaxarray._jobs.tolerance.job import tolerance
from jaxarray._jobs.tolerance.result import ArrayTolerance, Tolerance
