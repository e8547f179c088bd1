"""Which masks a search may return: the count, the slots that are forced, and symmetry."""

import dataclasses
import math
import re
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from jaxarray._core import InputError, checks
from jaxarray._model import Lattice, Mask, Spacing, per_axis
from jaxarray._sets import SlotSet, parse_set, size_text

SlotList: TypeAlias = str | SlotSet | ArrayLike | None

MAX_SEARCH_SLOTS = 20_000
MAX_SPACING = 16.0
OUTLINES = ("circle",)

_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")


@dataclasses.dataclass(frozen=True, eq=False)
class Slots:
    """The masks with `count` elements that fill every slot of `on` and no slot of `off`.

    A symmetric mask is unchanged by a half turn about the lattice's middle, which reverses it when
    it is flattened. Its first half then decides the rest.
    """

    count: int
    on: Mask
    off: Mask
    symmetric: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The lattice's."""
        return tuple(self.on.shape)

    @property
    def movable(self) -> Bool[np.ndarray, " slots"]:
        """The flattened slots that a search decides."""
        free = ~(self.on | self.off).ravel()
        return np.asarray(free & (np.arange(free.size) < free.size // (1 + self.symmetric)))

    @property
    def filled(self) -> int:
        """How many of the movable slots are filled."""
        return (self.count - int(self.on.sum())) // (1 + self.symmetric)

    @property
    def empty(self) -> int:
        """How many of the movable slots are empty."""
        return int(self.movable.sum()) - self.filled

    def favouring(self, merit: Float[np.ndarray, "*lattice"]) -> Mask:
        """The allowed mask that fills the movable slots of greatest merit."""
        order = np.argsort(np.where(self.movable, -merit.ravel(), np.inf), kind="stable")
        chosen = np.zeros(self.on.size, bool)
        chosen[order[: self.filled]] = True
        return np.asarray(self.on | (chosen | chosen[::-1] & self.symmetric).reshape(self.shape))


def searched_lattice(size: object, spacing: Spacing) -> Lattice:
    """Read N, "PxQ" or (P, Q), and a spacing, as a lattice that can be searched."""
    wrong = InputError(f"{size!r} is not a size. Give a number of slots (60) or a plane (16x16).")
    if isinstance(size, str) and not re.fullmatch(r"\s*-?\d+\s*([xX×]\s*-?\d+\s*)?", size):
        raise wrong
    shape = parse_set(size)
    if isinstance(shape, SlotSet) or len(shape) > 2:
        raise wrong
    checks.integer("the number of slots", math.prod(shape), least=2, most=MAX_SEARCH_SLOTS)
    lattice = Lattice.checked(shape, spacing)
    for step in lattice.steps:
        checks.number("spacing", step, least=1e-3, most=MAX_SPACING)
    return lattice


def constrain(
    shape: tuple[int, ...],
    spacing: tuple[float, ...],
    count: int | None,
    on: Mask,
    off: Mask,
    outline: str | None,
    symmetric: bool,
) -> Slots:
    """Combine a thinned array's constraints, or say which of them contradict each other."""
    if not isinstance(symmetric, bool | np.bool_):
        raise InputError(f"symmetric must be True or False, not {symmetric!r}.")
    filled, empty = on.copy(), off.copy()
    _refuse_overlap(filled & empty, "is forced both on and off")
    if outline is not None:
        checks.choice("outline", outline, OUTLINES)
        outside = Lattice(shape, spacing).outside_circle()
        _refuse_overlap(filled & outside, "is forced on, but lies outside the circle")
        empty = empty | outside
    if symmetric:
        _refuse_overlap(
            filled & np.flip(empty), "is forced on and its mirror image off, against the symmetry"
        )
        filled, empty = filled | np.flip(filled), empty | np.flip(empty)

    least, most = int(filled.sum()), int((~empty).sum())
    middle = np.unravel_index(filled.size // 2, shape) if filled.size % 2 else None
    mirrors = " with their mirror images" * bool(symmetric)
    if most < 2:
        raise InputError(f"only {most} of the slots may be filled. Leave at least 2 free.")
    if count is None:
        count = max(2, least, round(0.75 * most))
        count += bool(symmetric) and (most - count) % 2
    count = checks.integer("count", count, least=2)
    if count > most:
        reason = f"once the slots forced off{mirrors} are left out" if empty.any() else "in all"
        raise InputError(f"count is {count}, but there are {most} slots {reason}. Lower it.")
    if count < least:
        raise InputError(
            f"count is {count}, but {least} slots are forced on{mirrors}. Raise it, or free some."
        )
    if symmetric:
        odd = count % 2 == 1
        if (middle is None and odd) or (middle and (empty if odd else filled)[middle]):
            why = "there is no middle slot"
            if middle:
                why = f"the middle slot is forced {'off' if odd else 'on'}"
            raise InputError(
                f"a symmetric array of {count} elements is impossible, since {why}. "
                f"Use an {'even' if odd else 'odd'} count, or drop the symmetry."
            )
        if middle:
            (filled if odd else empty)[middle] = True
    return Slots(count, filled, empty, bool(symmetric))


def listed_slots(name: str, slots: SlotList, shape: tuple[int, ...]) -> Mask:
    """Read text such as "0,10-14" or "3:4,7-9:7-9", a list of slots, or a mask."""
    if isinstance(slots, str):
        return _from_text(name, slots, shape)
    values: Any = slots.mask if isinstance(slots, SlotSet) else [] if slots is None else slots
    wrong = InputError(
        f"the slots forced {name} must be whole numbers, in pairs on a plane, or a mask of True "
        "and False."
    )
    try:
        array = np.asarray(sorted(values) if isinstance(values, set | frozenset) else values)
    except (TypeError, ValueError):
        raise wrong from None
    mask = np.zeros(shape, bool)
    if array.size == 0:
        return mask
    zeros_and_ones = array.dtype.kind in "iuf" and np.isin(array, (0, 1)).all()
    if array.dtype == bool or (zeros_and_ones and array.shape == shape and array.size > 4):
        if array.shape != shape:
            raise InputError(
                f"the mask of slots forced {name} has size {size_text(array.shape)}, and the "
                f"lattice {size_text(shape)}. Give a mask of the lattice's size."
            )
        return array.astype(bool)
    one_slot = np.shape(per_axis(shape))
    if array.dtype.kind not in "iu" or one_slot not in (array.shape, array.shape[1:]):
        raise wrong
    rows = array.reshape(-1, len(shape))
    _check_range(name, rows, shape)
    mask[tuple(rows.T)] = True
    return mask


def _from_text(name: str, text: str, shape: tuple[int, ...]) -> Mask:
    mask = np.zeros(shape, bool)
    for item in re.sub(r"\s*([-:])\s*", r"\1", text).replace(",", " ").split():
        ranges = [_RANGE.fullmatch(part) for part in item.split(":")]
        ends = np.array([(int(m[1]), int(m[2] or m[1])) for m in ranges if m])
        if not all(ranges) or len(ranges) != len(shape) or (ends[:, 0] > ends[:, 1]).any():
            raise InputError(
                f"{item!r} does not name slots of {size_text(shape)} to force {name}. "
                "Write them as in 0,10-14 on a line, and 3:4 or 7-9:7-9 on a plane."
            )
        _check_range(name, ends.T, shape)
        mask[tuple(slice(first, last + 1) for first, last in ends)] = True
    return mask


def _check_range(name: str, rows: np.ndarray, shape: tuple[int, ...]) -> None:
    outside = rows[((rows < 0) | (rows >= np.array(shape))).any(axis=1)]
    if outside.size:
        raise InputError(
            f"slot {_slot_text(outside[0])}, forced {name}, is out of range. Slots are counted "
            f"from 0, so the last is {_slot_text(np.array(shape) - 1)}."
        )


def _refuse_overlap(overlap: Mask, fault: str) -> None:
    if overlap.any():
        slot = _slot_text(np.argwhere(overlap)[0])
        raise InputError(f"slot {slot} {fault}. Drop one of the two constraints.")


def _slot_text(place: np.ndarray) -> str:
    return ":".join(map(str, place))
