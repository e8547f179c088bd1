"""The `sets` job."""

import dataclasses
import math
from typing import Any

from jaxarray._core import InputError, Result, checks, fixed, table
from jaxarray._sets.catalogue import checked_fill, each_set, nearest_shapes, shapes_within
from jaxarray._sets.resolve import no_such_size, parse_set, resolve_set
from jaxarray._sets.slot_set import SlotSet, size_text

# The slots of all lattices that one listing may look at.
MAX_LISTED_SLOTS = 250_000_000
MAX_REACH = 1000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SetList(Result):
    """Sets of the catalogue.

    Attributes:
        sets: by size, and within a size in the catalogue's order of preference.
    """

    sets: tuple[SlotSet, ...]

    def _summary(self) -> dict[str, Any]:
        return {"sets": [found._summary() for found in self.sets]}

    def _report(self) -> str:
        return table([COLUMNS, *map(set_row, self.sets)])


COLUMNS = ("Family", "Size", "N,K,LAMBDA,T", "Fill")


def set_row(found: SlotSet) -> tuple[str, ...]:
    """A set's cells under `COLUMNS`."""
    parameters = ",".join(map(str, found.parameters or ["none"]))
    return found.family, size_text(found.shape), parameters, fixed(found.k / found.n, 3)


def sets(
    size: int | str | tuple[int, ...], *, near: bool | int = False, fill: float | None = None
) -> SetList:
    """List the almost difference sets at or near a size, each checked by its autocorrelation.

    Args:
        size: N, or a plane as "PxQ" or (P, Q). Parameters (N, K, Λ, t) give their one set.
        near: True adds the next smaller and the next larger size that have a set. A number
            adds every size within that many slots, along each side.
        fill: keeps the sets whose K/N is within 0.05 of this, complements among them.
    """
    shape, fill = parse_set(size), checked_fill(fill)
    if not isinstance(near, bool):
        near = checks.integer("near", near, least=0, most=MAX_REACH)
    if isinstance(shape, SlotSet):
        raise InputError("sets takes a size, such as 701 or (29, 29), and not a mask.")
    if len(shape) == 4:
        if near or fill is not None:
            raise InputError(f"near and fill go with a size. Give {shape[0]} alone.")
        named = ",".join(map(str, shape))
        return SetList((resolve_set(shape),), inputs={"size": named, "near": near, "fill": fill})
    if near is True:
        shapes = sorted([shape, *nearest_shapes(shape, fill)], key=math.prod)
    else:
        reach = int(near)
        slots = math.prod(max(side, reach) * (2 * reach + 1) for side in shape)
        if slots > MAX_LISTED_SLOTS:
            raise InputError(f"near {near} is past the limit at this size. Use a smaller value.")
        shapes = shapes_within(shape, reach)
    found = tuple(one for other in shapes for one in each_set(other, fill))
    if not found:
        raise no_such_size(shape, fill)
    return SetList(found, inputs={"size": size_text(shape), "near": near, "fill": fill})
