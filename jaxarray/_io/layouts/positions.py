"""Brings positions in space onto the line or plane that a layout lies on."""

import itertools

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError

# A height of this many wavelengths shifts an element's phase by at most 3.6 degrees.
MAX_HEIGHT = 0.01
# A width that is dropped moves lobes in a plane of its own, so only rounding counts as none.
_MAX_WIDTH = 1e-4


def flatten(positions: Float[np.ndarray, "n axes"], source: str) -> Float[np.ndarray, " n *xy"]:
    """Positions in wavelengths, with up to three coordinates, as a line or a plane.

    A coordinate that does not vary is dropped and the others keep their order and origin. A
    tilted line or plane is measured along its own axes, so broadside is its own normal.
    """
    if len(positions) == 0 or not np.isfinite(positions).all():
        return positions[:, 0]  # `Layout` names these faults.
    points = np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))
    reach = np.ptp(points, axis=0) / 2
    for axis in range(3):
        across, height = np.delete(reach, axis)
        if across <= _MAX_WIDTH and height <= (_MAX_WIDTH if axis == 2 else MAX_HEIGHT):
            return points[:, axis]
    for axes in itertools.combinations(range(3), 2):
        if reach[3 - sum(axes)] <= MAX_HEIGHT:
            return points[:, axes]
    return _along_own_axes(points - points.mean(axis=0), source)


def _along_own_axes(points: Float[np.ndarray, "n 3"], source: str) -> Float[np.ndarray, " n *xy"]:
    normal, across, along = np.linalg.eigh(points.T @ points)[1].T
    height = np.ptp(points @ normal) / 2
    if height > MAX_HEIGHT:
        raise InputError(
            f"the elements of {source} lie up to {height:.3g} wavelengths off one plane, past the "
            f"limit of {MAX_HEIGHT:g}, so their heights change the pattern. Only lines and planes "
            "are measured. If delays make up for the heights, give local coordinates with z = 0."
        )
    if np.ptp(points @ across) / 2 <= _MAX_WIDTH:
        return np.asarray(points @ along * np.sign(along[np.abs(along).argmax()]))
    first, second = np.delete(np.eye(3), np.abs(normal).argmax(), axis=0)
    first = first - normal * (first @ normal)
    first /= np.linalg.norm(first)
    side = np.cross(normal, first)
    return np.asarray(points @ np.column_stack([first, side * np.sign(side @ second)]))
