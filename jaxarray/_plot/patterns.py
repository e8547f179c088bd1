"""Which pattern a figure shows of an array: its own, or under a scan or a band the worst one."""

import dataclasses
import functools
from typing import Any, Self

import numpy as np

from jaxarray._jobs.designs import own_beam
from jaxarray._measure import Direction, Figures, measure, worst_pattern
from jaxarray._model import Design, WorstCase


@dataclasses.dataclass(frozen=True, eq=False)
class ShownPattern:
    """One beam at one frequency, and the side lobe that sets its array's level.

    Attributes:
        figures: those of that beam alone, with its main lobe where it lies at that frequency.
        case: the beam, the frequency and the lobe.
        psl_db: the array's level.
        is_worst: whether it stands for a scan or a band.
    """

    figures: Figures
    case: WorstCase
    psl_db: float
    is_worst: bool

    @classmethod
    def of(cls, design: Design, name: str, levels: Any) -> Self:
        """That of one array, whose `levels` are a record with its `psl_db` and `psl_u`."""
        layout, conditions = design._arrays()[name]
        own_u = own_beam(design, name, layout, conditions.element)
        is_worst = not conditions.scan_band.is_single
        case = WorstCase(own_u, 1.0, levels.psl_u)
        if is_worst:
            case = design.worst_cases.get(name) or measure(layout, conditions, own_u).worst_case
        return cls(worst_pattern(layout, conditions, own_u, case), case, levels.psl_db, is_worst)

    @functools.cached_property
    def top_u(self) -> Direction:
        """The beam's own peak, which an element pulls away from where the weights point."""
        figures, element = self.figures, self.figures.conditions.element
        if element is None or (element.bell_shaped and not figures.centre.any()):
            return figures.centre
        return figures.peak.beam_u

    @property
    def top_field(self) -> float:
        """|S·E| there, which is 0 dB."""
        element = self.figures.conditions.element
        gain = 1.0 if element is None else float(element.field(*self.top_u))
        return self.figures.geometry.field_at(self.top_u) * gain

    @property
    def lobe_u(self) -> Direction:
        """Where the level is reached."""
        return np.ravel(self.case.lobe_u)

    def titled(self, title: str) -> str:
        """A title, with a further line that names a worst case."""
        return f"{title}\n{worst_case_title(self.case)}" if self.is_worst else title


def worst_case_title(case: WorstCase) -> str:
    """A line of a title."""
    return f"Worst case: {case._beam_text()}"
