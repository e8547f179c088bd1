"""Amplitude tapers: products of arrays, the classical windows, and a search over products."""

from jaxarray._jobs.tapers.jobs import hybridize, taper
from jaxarray._jobs.tapers.result import Taper
from jaxarray._jobs.tapers.search import taper_search
from jaxarray._jobs.tapers.search_result import TaperSearch
