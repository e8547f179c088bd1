"""The array factor of a plane, for NumPy and JAX arrays alike."""

import math
from typing import NamedTuple

import numpy as np

from jaxarray._backend import Values, namespace, product, total
from jaxarray._kernels.field import phasor

_HOST_ELEMENTS = 4096


class PlanarArray(NamedTuple):
    """Elements about the origin: weights (n,) at (x, y), or weights (P, Q) on the grid x × y."""

    x: Values
    y: Values
    weights: Values

    def field(self, u: Values, v: Values) -> Values:
        """The array factor (..., a, b) on the grids u (..., a) × v (..., b)."""
        if self.weights.ndim == 2:
            along_x = phasors(u, self.x).reshape(-1, self.x.size)
            rows = product(along_x, self.weights).reshape(*u.shape, -1)
            return product(rows, phasors(v, self.y).mT)
        size = _HOST_ELEMENTS if isinstance(u, np.ndarray) else self.x.size
        parts = (slice(start, start + size) for start in range(0, self.x.size, size))
        return total(
            product(phasors(u, self.x[part]) * self.weights[part], phasors(v, self.y[part]).mT)
            for part in parts
        )

    def amplitude(self, u: Values, v: Values) -> Values:
        """The array factor's magnitude at the points (u, v)."""
        return namespace(self.x).abs(self.field(u[..., None], v[..., None])[..., 0, 0])

    def steered(self, u: Values, v: Values) -> "PlanarArray":
        """The aperture whose pattern at an offset is this one's at (u, v) plus that offset."""
        along_x, along_y = phasors(u, self.x), phasors(v, self.y)
        along_x = along_x[:, None] if self.weights.ndim == 2 else along_x
        return self._replace(weights=self.weights * along_x * along_y)


def phasors(u: Values, x: Values) -> Values:
    """exp(2πi·u·x), with x along a new last axis."""
    turn = u[..., None] * x
    return np.exp(2j * math.pi * turn) if isinstance(turn, np.ndarray) else phasor(turn)
