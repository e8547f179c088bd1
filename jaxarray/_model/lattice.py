"""Lattices: their slots, the main lobes that depend on them, and finding one under a layout."""

import dataclasses
import math
from typing import Any, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxarray._core import InputError, checks
from jaxarray._model.layout import Layout, per_axis
from jaxarray._model.main_lobe import MainLobe
from jaxarray._model.region import Region
from jaxarray._sets import filled_slots

Spacing = float | tuple[float, float]
Mask = Bool[np.ndarray, "*lattice"]

SUBARRAYS = ("primary", "complement")
_DRAWN_SLOTS = 70


@dataclasses.dataclass(frozen=True)
class Lattice:
    """Evenly spaced slots on a line or a plane: their count and their spacing along each axis."""

    shape: tuple[int, ...]
    steps: tuple[float, ...]

    @classmethod
    def checked(cls, shape: tuple[int, ...], spacing: Any) -> Self:
        """Read one positive spacing, or on a plane a pair."""
        given = list(spacing) if np.ndim(spacing) == 1 else [spacing] * len(shape)
        if len(given) != len(shape):
            wanted = "one spacing" if len(shape) == 1 else "one spacing or a pair"
            raise InputError(f"this lattice takes {wanted}, not {len(given)}. Check the spacing.")
        return cls(shape, tuple(checks.number("spacing", d, above=0) for d in given))

    @property
    def spacing(self) -> Spacing:
        """As users give it."""
        spacing: Spacing = per_axis(self.steps)
        return spacing

    def layout(self, mask: Mask) -> Layout:
        """Equal elements in the filled slots."""
        return Layout(filled_slots(mask) * np.asarray(self.spacing))

    def mask(self, layout: Layout) -> Mask:
        """The slots that a layout fills."""
        mask, places = np.zeros(self.shape, bool), layout.positions.reshape(-1, len(self.shape))
        mask[tuple(np.rint(places / self.steps).astype(int).T)] = True
        return mask

    def box(self) -> Region:
        """The main lobe of the filled lattice, whose first nulls lie at u = 1 / (N·d)."""
        half_u, *half_v = (1 / (n * d) for n, d in zip(self.shape, self.steps, strict=True))
        return Region(half_u, half_v[0], half_u * half_v[0]) if half_v else Region.disc(half_u)

    def envelope(self, beam_over_peak: float) -> Region:
        """Where the envelope of the filled lattice's pattern is above a mask's max|F| / K.

        On a line it is Oliveri and Massa's, 1 / (2·N·d·|u|). On a plane it is 1 / (a·b), with
        a = max(1, π·P·dx·|u|) and b = max(1, π·Q·dy·|v|).
        """
        box, ratio = self.box(), beam_over_peak / math.pi
        if len(self.shape) == 1:
            return Region.disc(beam_over_peak * box.radius / 2)
        return Region(ratio * box.half_u, ratio * box.half_v, ratio * box.product / math.pi)

    def resolve(self, rule: MainLobe, beam_over_peak: float = 1.0, *, pair: bool) -> MainLobe:
        """The rule with its region. For a `pair` on a plane, "first-null" is the box."""
        region = rule.region if pair else None
        if rule.rule == "envelope":
            region = self.envelope(beam_over_peak)
        elif rule.rule == "box" or (pair and region is None and len(self.shape) == 2):
            region = self.box()
        return dataclasses.replace(rule, held=region)

    def edge_rule(self, held: MainLobe) -> str:
        """On a line, a held edge as a half-width in u. A plane's keeps its own rule."""
        return f"u={held.half_width_u!r}" if len(self.shape) == 1 else str(held)

    def outside_circle(self) -> Mask:
        """The slots of a plane that lie outside its inscribed circle."""
        if len(self.shape) == 1:
            raise InputError(
                "a line has no outline. Give a plane such as 16x16, or drop the outline."
            )
        distance = np.linalg.norm(centred_places(self.shape) * self.steps, axis=-1)
        return np.asarray(distance > np.multiply(self.shape, self.steps).min() / 2)

    def drawn(self, mask: Mask, key: str) -> str:
        """A mask drawn in characters, under its key. A large one is cut short."""
        marks = np.where(mask, key[0], ".")
        if mask.ndim == 2:
            rows = ["".join(row[:_DRAWN_SLOTS]) for row in marks.T[::-1][:_DRAWN_SLOTS]]
            cut, heading = (
                max(mask.shape) > _DRAWN_SLOTS,
                f"Slots, x to the right and y up ({key}):",
            )
        else:
            starts = range(0, min(mask.size, 12 * _DRAWN_SLOTS), _DRAWN_SLOTS)
            rows = [f"{start:5} {''.join(marks[start : start + _DRAWN_SLOTS])}" for start in starts]
            cut, heading = mask.size > 12 * _DRAWN_SLOTS, f"Slots ({key}):"
        return "\n".join([heading, *rows, *["... and more; --json and --out hold them all."] * cut])


def centred_places(shape: tuple[int, ...]) -> Float[np.ndarray, "*lattice axes"]:
    """Each slot's place, in slots from the lattice's middle."""
    return np.asarray(np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2)


def spectrum_peak(mask: Mask) -> float:
    """max |F(k)| over k ≠ 0, where F is the DFT of the mask. No shift changes it."""
    return float(np.abs(np.fft.rfftn(mask.astype(np.float64))).ravel()[1:].max())


def fft_size(least: float) -> int:
    """The smallest size of at least `least` that is a power of two times a small odd number."""
    return min(odd << max(1, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 9, 15, 25))


def find_lattice(
    positions: Float[np.ndarray, " n"], most_slots: int
) -> tuple[Int[np.ndarray, " n"], float] | None:
    """Each element's slot and the spacing, if the least gap is a lattice's to 1e-7 wavelengths."""
    offsets = positions - positions.min()
    gaps = np.diff(np.sort(offsets))
    gaps = gaps[gaps > 1e-7]
    if gaps.size == 0 or offsets.max() / gaps.min() > most_slots:
        return None
    last = int(np.rint(gaps / gaps.min()).sum())
    spacing = float(offsets.max() / last)
    slots = np.rint(offsets / spacing).astype(np.int64)
    return (slots, spacing) if np.abs(offsets - slots * spacing).max() <= 1e-7 else None
