"""Lines a + b·log10 N: the paper's three, and least-squares fits."""

import dataclasses
from typing import Any

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxarray._core import Record, importing

STATISTICS = ("delta", "mean", "m_max")
SYMBOLS = {"delta": "Δ", "mean": "mean M", "m_max": "M_max"}


@dataclasses.dataclass(frozen=True, eq=False)
class LogLine(Record):
    """a + b·log10 N, with 95% confidence intervals where it was fitted here."""

    a: float
    b: float
    a_interval: tuple[float, float] | None = None
    b_interval: tuple[float, float] | None = None

    def __call__(self, n: ArrayLike) -> Any:
        """The line's value at these sizes."""
        return self.a + self.b * np.log10(n)

    def __str__(self) -> str:
        return f"{self.a:.3f} {'-' if self.b < 0 else '+'} {abs(self.b):.3f}·log10 N"


# Oliveri and Massa's constants.
PAPER = {"delta": LogLine(0.5, 0.8), "mean": LogLine(0.8488, 1.128), "m_max": LogLine(1.9, 1.8)}


def fit_line(
    sizes: ArrayLike,
    values: Float[np.ndarray, " sizes"],
    errors: Float[np.ndarray, " sizes"] | None = None,
) -> LogLine:
    """The least-squares line, with intervals if the values' standard errors are given.

    Every size has the same weight, since the truth is slightly curved and weights would let the
    cheap sizes decide. An interval is the wider of those from the errors and from the residuals.
    """
    design = np.vander(np.log10(sizes), 2, increasing=True)
    solver = np.linalg.pinv(design)
    a, b = (solver @ values).tolist()
    if errors is None:
        return LogLine(a, b)
    with importing:
        from scipy.special import ndtri, stdtrit

    half = ndtri(0.975) * np.linalg.norm(solver * errors, axis=1)
    if freedom := len(values) - 2:
        scatter = np.linalg.norm(values - design @ (a, b)) / np.sqrt(freedom)
        half = np.maximum(half, stdtrit(freedom, 0.975) * scatter * np.linalg.norm(solver, axis=1))
    da, db = half.tolist()
    return LogLine(a, b, (a - da, a + da), (b - db, b + db))
