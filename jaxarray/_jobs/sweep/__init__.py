"""Every cyclic shift of a set, on a line or a plane."""

from jaxarray._jobs.sweep.balancing import Balance, balance
from jaxarray._jobs.sweep.criteria import CRITERIA, PairLevels, best_index
from jaxarray._jobs.sweep.job import sweep
from jaxarray._jobs.sweep.result import Sweep, shifted
