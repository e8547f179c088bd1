"""A-priori bounds on a set's levels, and the Monte Carlo behind them.

JAX is imported only when `fit_bounds` is called.
"""

from jaxarray._jobs.bounds.fit import BoundsFit
from jaxarray._jobs.bounds.job import Bounds, bounds, floorless
from jaxarray._jobs.bounds.lines import PAPER, STATISTICS, SYMBOLS
from jaxarray._jobs.bounds.monte_carlo import fit_bounds
from jaxarray._jobs.bounds.smallest import SmallestSets, smallest_sets
