"""The conditions that a sweep's levels are stated under, and the levels of batches under them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from jaxarray._jobs.sweep.line import LineBatch, line_levels
from jaxarray._jobs.sweep.plane import PlanarSubarray, checked_plane, plane_levels
from jaxarray._jobs.sweep.result import SUBARRAYS
from jaxarray._jobs.sweep.run import Run
from jaxarray._measure import Spacing, held_rule
from jaxarray._model import Element, MainLobe, ScanBand
from jaxarray._sets import SlotSet

Elements = tuple[Element | None, Element | None]
"""The primary's and the complement's."""


@dataclasses.dataclass(frozen=True)
class Conditions:
    """What every set and every element of one job is swept under.

    Attributes:
        spacing: between slots.
        rules: each subarray's main lobe, with an envelope held at one set's edge.
        scan_band: the beams and frequencies to take the worst of.
    """

    spacing: Spacing
    rules: tuple[Any, Any]
    scan_band: ScanBand

    @classmethod
    def of(
        cls, given: SlotSet, spacing: Spacing, rule: MainLobe, scan_band: ScanBand
    ) -> "Conditions":
        """Hold the rule at the given set's edges: among several sets, the widest edge would win."""
        peak = np.sqrt(given._power.ravel()[1:].max()) if rule.rule == "envelope" else None
        primary, complement = (held_rule(m, spacing, rule, peak) for m in (given.mask, ~given.mask))
        return cls(spacing, (primary, complement), scan_band)

    def levels(
        self, masks: Bool[np.ndarray, " masks *lattice"], elements: Sequence[Elements], run: Run
    ) -> Float[np.ndarray, "batch 2 *lattice"]:
        """Both subarrays' PSL at every shift, for several masks or several pairs of elements."""
        if not isinstance(self.spacing, tuple):
            return line_levels(
                LineBatch(masks, self.spacing, self.scan_band, elements), self.rules, run
            )
        sides = [self.planes(masks, [pair[k] for pair in elements], k) for k in range(2)]
        return np.stack(
            [
                plane_levels(planes, run, name)
                for planes, name in zip(sides, SUBARRAYS, strict=True)
            ],
            axis=1,
        )

    def planes(
        self, masks: Bool[np.ndarray, "masks p q"], choices: Sequence[Element | None], side: int
    ) -> list[PlanarSubarray]:
        """The primaries (0) or the complements (1) of a planar batch, checked."""
        assert isinstance(self.spacing, tuple)  # for the type checker
        return [
            checked_plane(
                ~mask if side else mask, self.spacing, self.rules[side], self.scan_band, one
            )
            for mask in masks
            for one in choices
        ]
