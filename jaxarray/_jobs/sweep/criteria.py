"""What makes one shift better than another."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from jaxarray._core import power_db

PairLevels = Float[np.ndarray, "2 *shifts"]
"""The primary's and the complement's PSL in dB."""

# Each is a level in dB that rises with either subarray's, so lower bounds on those bound it too.
CRITERIA: dict[str, Callable[[PairLevels], Float[np.ndarray, "*shifts"]]] = {
    "sum": lambda levels: power_db((10 ** (levels / 10)).sum(axis=0)),
    "minimax": lambda levels: levels.max(axis=0),
    "primary": lambda levels: levels[0],
    "complement": lambda levels: levels[1],
}

TIE_DB = 5e-4
"""Scores this close are equal: float32 rounds differently on each device."""


def best_index(levels: PairLevels, criterion: str) -> int:
    """The flat index of the best shift. Ties go to the lower sum, then to the lowest index."""
    flat = levels.reshape(2, -1)
    tied = np.arange(flat.shape[1])
    for name in (criterion, "sum"):
        score = CRITERIA[name](flat[:, tied])
        tied = tied[score <= score.min() + TIE_DB]
    return int(tied[0])
