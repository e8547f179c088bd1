"""Element patterns."""

import dataclasses
import math
from typing import ClassVar, Protocol, runtime_checkable

from jaxarray._backend import Values, namespace
from jaxarray._core import InputError, Record, checks

MAX_EXPONENT = 10_000


@runtime_checkable
class Element(Protocol):
    """The field pattern that every element of an array shares.

    It is hashable, since kernels take it as a static argument, and `str` names it.
    """

    @property
    def aperture(self) -> float:
        """The length in wavelengths of an array with detail as fine, which sizes grids."""

    @property
    def bell_shaped(self) -> bool:
        """Whether it is log-concave and depends on u² + v² alone."""

    def field(self, u: Values, v: Values | float = 0.0) -> Values:
        """The field's magnitude, for NumPy or JAX arrays; past the rim, its value on the rim."""


@dataclasses.dataclass(frozen=True)
class Cosine:
    """The element `cos:M`, whose field is (1 - u² - v²)^(M/2).

    >>> import numpy as np
    >>> float(Cosine(2).field(np.array(0.5)))
    0.75
    """

    exponent: float
    bell_shaped: ClassVar[bool] = True

    def __post_init__(self) -> None:
        value = checks.number("the element's exponent", self.exponent, least=0, most=MAX_EXPONENT)
        object.__setattr__(self, "exponent", value)

    @property
    def aperture(self) -> float:
        """The length in wavelengths of an array with a beam as narrow."""
        return math.sqrt(self.exponent)

    def field(self, u: Values, v: Values | float = 0.0) -> Values:
        """The field's magnitude at direction cosines (u, v)."""
        xp = namespace(u)
        cos2 = (1 - u) * (1 + u) - v * v
        inside = cos2 > 0
        # The inner `where` keeps gradients finite on the rim.
        power = xp.where(inside, cos2, 1) ** (self.exponent / 2)
        return xp.where(inside, power, float(self.exponent == 0))

    def __str__(self) -> str:
        return f"cos:{self.exponent:.12g}"


def parse_element(element: str | Element | None) -> Element | None:
    """Read "cos:M" or "isotropic", or pass an element on. None stands for isotropic."""
    if element is None or isinstance(element, Element):
        return None if element == Cosine(0) else element
    name, _, exponent = str(element).strip().lower().partition(":")
    if name == "isotropic" and not exponent:
        return None
    try:
        value = float(exponent) if name == "cos" else None
    except ValueError:
        value = None
    if value is None:
        raise InputError(
            f"element {element!r} is not known. Use isotropic, cos:M as in cos:1.5, "
            "or a pattern file (in Python, through read_element)."
        )
    return parse_element(Cosine(value))


def element_input(element: Element | None) -> Record | str | None:
    """An element as a result's `inputs` hold it, in a form that can be saved and used again."""
    return element if element is None or isinstance(element, Record) else str(element)
