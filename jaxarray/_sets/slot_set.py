"""A choice of slots on a lattice, and its parameters as an almost difference set."""

import dataclasses
import functools
import math
import numbers
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from jaxarray._core import InputError, Record, checks

MAX_SLOTS = 2_000_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SlotSet(Record):
    """The slots of a line or a plane that the primary subarray fills.

    Any choice is allowed that leaves neither subarray empty. Whether it is an almost difference
    set is found from its cyclic autocorrelation: `SlotSet((7,), [1, 2, 4]).parameters` is
    `(7, 3, 1, 6)`.

    Attributes:
        shape: `(N,)` for a line, or `(P, Q)` for a plane with P slots along x.
        members: the filled slots in ascending order, counted from 0; pairs on a plane.
        family: the construction that gave it, or "user".
    """

    shape: tuple[int, ...]
    members: Int[np.ndarray, " k *axes"]
    family: str = "user"

    def __post_init__(self) -> None:
        shape = checked_shape(self.shape)
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "members", _checked_members(self.members, shape))
        super().__post_init__()

    @classmethod
    def from_mask(cls, mask: ArrayLike, family: str = "user") -> "SlotSet":
        """The set of the ones in a 0/1 array. A single row or column is a line."""
        try:
            array = np.asarray(mask)
        except ValueError:
            raise InputError("the mask is ragged. Give every row the same length.") from None
        if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
            raise InputError("a mask must be a row or a table of the numbers 0 and 1.")
        if array.size == 0:
            raise InputError("the mask is empty. Give a 0 or a 1 for every slot.")
        shape = checked_shape(array.shape)
        stray = array[(array != 0) & (array != 1)]
        if stray.size:
            raise InputError(
                f"a mask holds only 0 and 1, but this one holds {stray[0]:g}. "
                "To list the filled slots instead, give them as members, with the size."
            )
        array = array.reshape(shape)
        return cls(shape, filled_slots(array), family)

    @functools.cached_property
    def mask(self) -> Bool[np.ndarray, "*lattice"]:
        """True at the members."""
        mask = np.zeros(self.shape, bool)
        mask[tuple(self.members.reshape(self.k, -1).T)] = True
        mask.flags.writeable = False
        return mask

    @property
    def n(self) -> int:
        """The number of slots, N."""
        return math.prod(self.shape)

    @property
    def k(self) -> int:
        """The number of members, K."""
        return len(self.members)

    @functools.cached_property
    def parameters(self) -> tuple[int, int, int, int] | None:
        """(N, K, Λ, t), or None where the autocorrelation has more than Λ and Λ+1 off its peak."""
        if not _first_lags_are_level(self.mask):
            return None
        off_peak = correlation(self.mask).ravel()[1:]
        lam = int(off_peak.min())
        if off_peak.max() > lam + 1:
            return None
        return self.n, self.k, lam, int(np.count_nonzero(off_peak == lam))

    @functools.cached_property
    def _power(self) -> Float[np.ndarray, "*half"]:
        """|F|² over the half of the bins that a real transform keeps. No shift changes it."""
        spectrum = np.fft.rfftn(self.mask.astype(np.float64))
        return np.asarray(spectrum.real**2 + spectrum.imag**2)

    @property
    def lam(self) -> int | None:
        """The lower autocorrelation value, Λ; None for no almost difference set."""
        return None if self.parameters is None else self.parameters[2]

    @property
    def t(self) -> int | None:
        """The number of shifts at which the autocorrelation is Λ; None as for `lam`."""
        return None if self.parameters is None else self.parameters[3]

    def complement(self) -> "SlotSet":
        """The other slots."""
        prefix = "complement of "
        twice = self.family.startswith(prefix)
        return SlotSet.from_mask(
            ~self.mask, self.family.removeprefix(prefix) if twice else prefix + self.family
        )

    def _summary(self) -> dict[str, Any]:
        return {
            "n": self.n,
            "k": self.k,
            "lambda": self.lam,
            "t": self.t,
            "family": self.family,
            "shape": self.shape,
            "members": self.members,
        }

    def __repr__(self) -> str:
        plane = f" on {size_text(self.shape)}" * (len(self.shape) == 2)
        if self.parameters is None:
            return f"{self.k} of {self.n} slots{plane}, {self.family}"
        return f"({','.join(map(str, self.parameters))}){plane}, {self.family}"


def size_text(shape: tuple[int, ...]) -> str:
    """A size as users type it: "701" or "29x29"."""
    return "x".join(map(str, shape))


def checked_shape(size: object) -> tuple[int, ...]:
    """N, (N,) or (P, Q) as a shape within the limit. A plane one slot wide is a line."""
    sides = np.atleast_1d(size).tolist() if isinstance(size, np.ndarray) else size
    sides = sides if isinstance(sides, tuple | list) else [sides]
    if len(sides) not in (1, 2):
        raise InputError(f"a lattice has one or two sides, not {len(sides)}. Give N or (P, Q).")
    shape = tuple(checks.integer("the size", side) for side in sides)
    checks.integer("the number of slots", math.prod(shape), least=2, most=MAX_SLOTS)
    return tuple(side for side in shape if side > 1)


def correlation(
    mask: Bool[np.ndarray, "*lattice"], other: Bool[np.ndarray, "*lattice"] | None = None
) -> Int[np.ndarray, "*lattice"]:
    """The exact cyclic correlation of two masks, or of one with itself."""
    # Most sizes here are prime, where a padded transform is several times the faster.
    padded = [1 << (2 * side - 1).bit_length() for side in mask.shape]
    axes = range(mask.ndim)
    spectrum = np.fft.rfftn(mask.astype(np.float64), padded, axes)
    second = spectrum if other is None else np.fft.rfftn(other.astype(np.float64), padded, axes)
    counts = np.fft.irfftn(spectrum.conj() * second, padded, axes)
    for axis, side in enumerate(mask.shape):
        counts = counts.take(np.arange(side), axis) + counts.take(np.arange(-side, 0), axis)
    return np.rint(counts).astype(np.int64)


def _first_lags_are_level(mask: Bool[np.ndarray, "*lattice"]) -> bool:
    """A test that nearly every other mask fails at a small part of the cost of a transform."""
    lags = range(1, min(mask.shape[0], 17))
    counts = [np.count_nonzero(mask & np.roll(mask, lag, 0)) for lag in lags]
    return bool(max(counts) - min(counts) <= 1)


def filled_slots(mask: np.ndarray) -> Int[np.ndarray, " k *axes"]:
    """A mask's members: numbers on a line, and pairs on a plane."""
    return np.flatnonzero(mask) if mask.ndim == 1 else np.argwhere(mask)


def _checked_members(members: Any, shape: tuple[int, ...]) -> Int[np.ndarray, " k *axes"]:
    form = "whole numbers" if len(shape) == 1 else "pairs of whole numbers, as in [[0, 0], [1, 3]]"
    wrong_form = InputError(f"the members of a set of size {size_text(shape)} must be {form}.")
    try:
        array = np.asarray(list(members) if isinstance(members, set | frozenset) else members)
    except ValueError:
        raise wrong_form from None
    if array.size == 0:
        raise InputError("the set is empty, so the primary has no element. Fill at least one slot.")
    huge = array.dtype == object and all(isinstance(x, numbers.Integral) for x in array.flat)
    if not (huge or array.dtype.kind in "iuf") or array.ndim != len(shape):
        raise wrong_form
    if array.shape[1:] not in ((), (2,)):
        raise wrong_form
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.rint(array))).all():
        raise wrong_form
    rows = array.reshape(len(array), -1)
    outside = ((rows < 0) | (rows >= np.array(shape))).any(axis=1)
    if outside.any():
        last = [side - 1 for side in shape]
        raise InputError(
            f"member {array[outside][:1].tolist()[0]} is out of range. "
            f"Slots are counted from 0, so the last is {last if len(last) == 2 else last[0]}."
        )
    slots = np.asarray(np.ravel_multi_index(tuple(rows.astype(np.int64).T), shape))
    order = np.argsort(slots, kind="stable")
    ordered = array.astype(np.int64)[order]
    repeated = np.flatnonzero(np.diff(slots[order]) == 0)
    if repeated.size:
        raise InputError(f"member {ordered[repeated[0]].tolist()} is repeated. List each once.")
    if len(ordered) == math.prod(shape):
        raise InputError("the set is full, so the complement has no element. Leave a slot empty.")
    return ordered
