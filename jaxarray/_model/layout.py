"""An array as the jobs hand it to each other."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from jaxtyping import Bool, Complex, Float
from numpy.typing import ArrayLike

from jaxarray._core import InputError, Record, checks
from jaxarray._model.elements import Element

T = TypeVar("T")


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Layout(Record):
    """Elements on a line or a plane, and their excitations.

    Attributes:
        positions: in wavelengths; shape (n,) on a line and (n, 2) on a plane.
        weights: complex excitations, all 1 unless given. The array factor is
            Σ w·exp(2πi·x·u), so a beam at +u has a phase that falls with x.
        wavelength_m: the wavelength in metres, where it is known.
    """

    positions: Float[np.ndarray, " n *xy"]
    weights: Complex[np.ndarray, " n"]
    wavelength_m: float | None

    def __init__(
        self,
        positions: ArrayLike,
        weights: ArrayLike | None = None,
        wavelength_m: float | None = None,
    ) -> None:
        places = _finite("positions", positions, np.float64)
        if places.size == 0 or places.ndim == 0 or places.shape[1:] not in ((), (2,)):
            raise InputError(
                f"positions have shape {places.shape}. Give one or more elements, with shape "
                "(n,) on a line or (n, 2) on a plane."
            )
        given = np.ones(len(places)) if weights is None else weights
        excitations = _finite("weights", given, np.complex128)
        if excitations.shape != (len(places),):
            raise InputError(
                f"weights have shape {excitations.shape} for {len(places)} elements. "
                "Give one weight for each element."
            )
        if wavelength_m is not None:
            wavelength_m = checks.number("wavelength_m", wavelength_m, above=0)
        object.__setattr__(self, "positions", places)
        object.__setattr__(self, "weights", excitations)
        object.__setattr__(self, "wavelength_m", wavelength_m)
        self.__post_init__()

    @property
    def planar(self) -> bool:
        """Whether the positions are pairs."""
        return self.positions.ndim == 2


@runtime_checkable
class Design(Protocol):
    """A result that describes hardware, and so can be exported or put through a tolerance run."""

    @property
    def inputs(self) -> dict[str, Any]:
        """With `main_lobe`, `scan_deg`, `bandwidth` and `element` where the job takes them."""

    def layouts(self) -> dict[str, Layout]:
        """Each array by name: "primary" and "complement", "low" and "high", or "array"."""

    def main_lobes(self) -> dict[str, str]:
        """For each array, the main-lobe rule as text. Only a planar `Pair`'s needs its mask."""


@runtime_checkable
class MixedElements(Protocol):
    """A design whose arrays need not share the `element` of its `inputs`."""

    def element_patterns(self) -> dict[str, Element | None]:
        """Each array's; None where it is isotropic."""


@runtime_checkable
class Pair(Protocol):
    """A design whose primary and complement share a lattice, on whose slots its rules depend."""

    @property
    def mask(self) -> Bool[np.ndarray, "*lattice"] | None:
        """True at the primary's slots."""

    def _main_lobe_u(self, name: str) -> ArrayLike:
        """The half-widths that this subarray was measured outside of."""


@runtime_checkable
class Coupled(Protocol):
    """A design whose levels include a mutual coupling that its layouts lack."""

    @property
    def isolation_db(self) -> float | None:
        """Between its arrays."""


def named_layouts(source: object) -> dict[str, Layout]:
    """Every array of a result, a layout, or a mapping of names to layouts."""
    if isinstance(source, Layout):
        return {"array": source}
    if isinstance(source, Design):
        return dict(source.layouts())
    if isinstance(source, Mapping) and {type(value) for value in source.values()} == {Layout}:
        return {str(name): layout for name, layout in source.items()}
    raise InputError(
        f"this {type(source).__name__} describes no array. Give a layout, or the result of a job "
        "that designs one, such as sweep."
    )


def only(arrays: dict[str, T], subarray: str | None) -> dict[str, T]:
    """The array of this name, or all of them."""
    if subarray is None:
        return arrays
    return {subarray: arrays[checks.choice("subarray", subarray, arrays)]}


def driven_elements(
    layout: Layout,
) -> tuple[Float[np.ndarray, " k *xy"], Complex[np.ndarray, " k"], float]:
    """The driven elements' centred positions, their weights over the greatest, and its size."""
    driven = layout.weights != 0
    if not driven.any():
        raise InputError("every weight is zero, so there is no pattern. Give one that is not.")
    positions, scale = layout.positions[driven], float(np.abs(layout.weights).max())
    centre = (positions.max(axis=0) + positions.min(axis=0)) / 2
    return positions - centre, layout.weights[driven] / scale, scale


def _finite(name: str, values: ArrayLike, dtype: type[np.generic]) -> np.ndarray[Any, Any]:
    try:
        array = np.asarray(values).astype(dtype, casting="same_kind")
    except (TypeError, ValueError):
        kind = "real numbers" if dtype is np.float64 else "numbers"
        raise InputError(f"{name} must be {kind}, in rows of equal length.") from None
    if not np.isfinite(array).all():
        element = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0, 0]
        raise InputError(f"{name} hold NaN or infinity at element {element}. Correct or remove it.")
    return array
