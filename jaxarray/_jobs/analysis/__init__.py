"""Every figure of a layout that a user brings, or of a batch of them."""

from jaxarray._jobs.analysis.job import analyze
from jaxarray._jobs.analysis.result import Analysis
