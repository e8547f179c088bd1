"""Elements as the sweep's kernels take them, so that a new exponent does not compile again."""

import dataclasses
from typing import Any, ClassVar

from jaxtyping import Float

from jaxarray._backend import Values, namespace
from jaxarray._model import Cosine, Element


@dataclasses.dataclass(frozen=True)
class TracedCosine:
    """`cos:M` with a traced exponent."""

    exponent: Float[Values, ""]
    bell_shaped: ClassVar[bool] = True

    def field(self, u: Values, v: Values | float = 0.0) -> Values:
        """The field's magnitude at direction cosines (u, v)."""
        xp, square = namespace(u), Cosine(2).field(u, v)
        power = xp.exp(xp.log(xp.where(square > 0, square, 1)) * self.exponent / 2)
        return xp.where(square > 0, power, 0)


def split(element: Element | None) -> tuple[Any, float]:
    """What a kernel is compiled for, and the exponent that it takes as a number."""
    return (TracedCosine, element.exponent) if isinstance(element, Cosine) else (element, 0.0)


def joined(kind: Any, exponent: Float[Values, ""]) -> Any:
    """The element that `split` took apart."""
    return TracedCosine(exponent) if kind is TracedCosine else kind
