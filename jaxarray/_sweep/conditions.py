"""The conditions that a sweep's levels are stated under, and the levels of batches under them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from jaxarray._sets import SlotSet
from jaxarray._sweep.line.cover import Lines
from jaxarray._sweep.line.levels import line_levels
from jaxarray._sweep.plane.levels import plane_levels
from jaxarray._sweep.plane.tables import Plane, checked_plane
from jaxarray._sweep.result import SUBARRAYS
from jaxarray._sweep.run import Run
from jaxarray.pattern._coverage import Coverage
from jaxarray.pattern._elements import Element
from jaxarray.pattern._main_lobe import MainLobe
from jaxarray.pattern._subarray import Spacing, held_rule

Elements = tuple[Element | None, Element | None]
"""The primary's and the complement's."""


@dataclasses.dataclass(frozen=True)
class Conditions:
    """What every set and every element of one job is swept under.

    Attributes:
        spacing: between slots.
        rules: each subarray's main lobe, with an envelope held at one set's edge.
        coverage: the beams and frequencies to take the worst of.
    """

    spacing: Spacing
    rules: tuple[Any, Any]
    coverage: Coverage

    @classmethod
    def of(
        cls, given: SlotSet, spacing: Spacing, rule: MainLobe, coverage: Coverage
    ) -> "Conditions":
        """Hold the rule at the given set's edges: among several sets, the widest edge would win."""
        peak = np.sqrt(given._power.ravel()[1:].max()) if rule.rule == "envelope" else None
        primary, complement = (held_rule(m, spacing, rule, peak) for m in (given.mask, ~given.mask))
        return cls(spacing, (primary, complement), coverage)

    def levels(
        self, masks: Bool[np.ndarray, " masks *lattice"], elements: Sequence[Elements], run: Run
    ) -> Float[np.ndarray, "batch 2 *lattice"]:
        """Both subarrays' PSL at every shift, for several masks or several pairs of elements."""
        if not isinstance(self.spacing, tuple):
            return line_levels(Lines(masks, self.spacing, self.coverage, elements), self.rules, run)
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
    ) -> list[Plane]:
        """The primaries (0) or the complements (1) of a planar batch, checked."""
        assert isinstance(self.spacing, tuple)  # for the type checker
        return [
            checked_plane(
                ~mask if side else mask, self.spacing, self.rules[side], self.coverage, one
            )
            for mask in masks
            for one in choices
        ]
