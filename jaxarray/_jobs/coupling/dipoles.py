"""Thin, parallel half-wave dipoles by the induced-EMF method.

They lie along y, so on a line (along x) they stand side by side. Each carries a half cosine of
current, whose field along a neighbour integrates to sine and cosine integrals.
"""

import dataclasses
import math
from typing import Any, ClassVar

import numpy as np
from jaxtyping import Complex, Float

from jaxarray._backend import Values, namespace
from jaxarray._core import InputError, importing
from jaxarray._io.touchstone import Ports

_FREE_SPACE_OHM = 376.730313
_K = 2 * math.pi
# A half-wave dipole's own impedance is the mutual one of two filaments this close, in wavelengths.
_FILAMENT = 1e-9
# Nearer than this, in wavelengths, real wires would touch.
_CLEARANCE = 1e-3


@dataclasses.dataclass(frozen=True)
class Dipole:
    """The field of a half-wave dipole along y. It is 1 all through the plane v = 0."""

    aperture: ClassVar[float] = 0.5
    bell_shaped: ClassVar[bool] = False

    def field(self, u: Values, v: Values | float = 0.0) -> Values:
        """The field's magnitude at direction cosines (u, v)."""
        xp: Any = namespace(u)
        along = xp.clip(v + xp.zeros_like(u), -1 + 1e-6, 1 - 1e-6)
        value: Values = xp.cos(math.pi / 2 * along) / xp.sqrt((1 - along) * (1 + along))
        return value

    def __str__(self) -> str:
        return "half-wave dipole"


def mutual_impedance_ohm(
    across: Float[np.ndarray, "..."], along: Float[np.ndarray, "..."]
) -> Complex[np.ndarray, "..."]:
    """Z12 of two dipoles whose centres lie this far apart, across and along the wires.

    >>> complex(mutual_impedance_ohm(np.array(0.5), np.array(0.0)).round(1))
    (-12.5-29.9j)
    """
    with importing:
        from scipy.special import sici

    gap = np.maximum(np.abs(across), _FILAMENT)

    def integral(offset: np.ndarray) -> np.ndarray:
        """An antiderivative of exp(-ik(R + offset)) / R, where R = √(gap² + offset²)."""
        far = np.hypot(gap, offset) + np.abs(offset)
        sine, cosine = sici(_K * np.where(offset >= 0, far, gap**2 / far))
        return np.asarray(cosine - 1j * sine)

    total = np.zeros(np.broadcast(across, along).shape, np.complex128)
    for tip in (-0.25, 0.25):
        centre = along - tip
        for sign in (-1, 1):
            ends = integral(sign * centre + 0.25) - integral(sign * centre - 0.25)
            total += np.exp(1j * _K * sign * centre) * ends
    return 1j * _FREE_SPACE_OHM / (8 * math.pi) * total


def dipole_ports(positions: Float[np.ndarray, " n *xy"], impedance_ohm: complex | None) -> Ports:
    """The network of dipoles at these positions. By default a lone one would be matched."""
    places = np.pad(positions.reshape(len(positions), -1), [(0, 0), (0, 1)])[:, :2]
    across, along = (np.abs(axis[:, None] - axis) for axis in places.T)
    touching = np.argwhere(np.triu((across < _CLEARANCE) & (along < 0.5 - 1e-9), 1))
    if len(touching):
        first, second = (positions[index].round(4).tolist() for index in touching[0])
        raise InputError(
            f"half-wave dipoles at {first} and {second} would overlap. They lie along y, and need "
            "half a wavelength between centres there. Use a wider spacing or a Touchstone file."
        )
    # A lattice has few distinct offsets.
    offsets, back = np.unique((across + 1j * along).round(10), return_inverse=True)
    distinct = mutual_impedance_ohm(offsets.real, offsets.imag)
    load = complex(np.conj(distinct[0])) if impedance_ohm is None else impedance_ohm
    identity = np.eye(len(places))
    loaded = distinct[back].reshape(across.shape) + load * identity
    return Ports(identity - 2 * load.real * np.linalg.inv(loaded), np.full(len(places), load))
