"""A design under mutual coupling."""

from jaxarray._jobs.coupling.job import coupling
from jaxarray._jobs.coupling.result import Coupling
