"""What applying mutual coupling returns."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Bool, Complex, Float

from jaxarray._core import Record, fixed, table
from jaxarray._model import Design, Layout
from jaxarray._report import condition_rows

_FIGURES = {
    "ideal_psl_db": "PSL, no coupling (dB)",
    "psl_db": "PSL, coupled (dB)",
    "reflected_db": "power back to its own ports (dB)",
    "leaked_db": "power into the terminations (dB)",
    "active_reflection_db": "worst active reflection (dB)",
}
_SHIFTS_SHOWN = 20


@dataclasses.dataclass(frozen=True, eq=False)
class CoupledArray(Record):
    """One array, driven while every other element is terminated.

    Attributes:
        layout: its elements, and the waves that are sent to them.
        main_lobe: the rule that its levels are measured under.
        element: the element pattern that the design or the caller gave it.
        ideal_psl_db: its level with no coupling.
        psl_db: its level with coupling.
        psl_u: where that peak lies; (u, v) on a plane.
        reflected_db: the share of the incident power that returns to its own ports.
        leaked_db: the share that the other elements' terminations absorb.
        active_reflection_db: the highest ratio of returning to incident power at one port.
        excitations: what each port's element radiates; a matched, lone one radiates its wave.
        edge_u: the ends of a fixed main lobe on each cut; NaN under first-null.
        u: the directions of the patterns below. A plane has two rows: cuts along u and along v.
        ideal_db: the pattern with no coupling.
        coupled_db: the pattern with coupling, relative to its own beam.
    """

    layout: Layout
    main_lobe: str
    element: Any
    ideal_psl_db: float
    psl_db: float
    psl_u: float | tuple[float, float]
    reflected_db: float
    leaked_db: float
    active_reflection_db: float
    excitations: Complex[np.ndarray, " ports"]
    edge_u: Float[np.ndarray, "cuts 2"]
    u: Float[np.ndarray, " samples"]
    ideal_db: Float[np.ndarray, "cuts samples"]
    coupled_db: Float[np.ndarray, "cuts samples"]


@dataclasses.dataclass(frozen=True, eq=False)
class RankedShift(Record):
    """One of a sweep's best shifts. Each pair of levels is the primary's and the complement's.

    Attributes:
        shift: as in the sweep.
        sweep_rank: its place there, from 1.
        sweep_psl_db: its levels there.
        psl_db: its levels with coupling.
        isolation_db: between the two beam ports.
    """

    shift: int | tuple[int, int]
    sweep_rank: int
    sweep_psl_db: tuple[float, float]
    psl_db: tuple[float, float]
    isolation_db: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Coupling(Design):
    """A design under mutual coupling. It is a design itself, so its best shift can be exported.

    Attributes:
        arrays: by name, each with `psl_db`, `ideal_psl_db`, `psl_u`, `reflected_db`, `leaked_db`,
            `active_reflection_db`, `excitations`, and patterns `ideal_db` and `coupled_db` at `u`.
        positions: of the element at each port, in wavelengths.
        isolation_db: the loss from one array's beam port to the other's; None for one array.
        element_isolation_db: the least loss from an element of one array to one of another.
        shifts: a sweep's best shifts, best under coupling first. `arrays` are those of the first.
        mask: the primary's slots at that shift; None unless two arrays share a lattice.
    """

    arrays: dict[str, CoupledArray]
    positions: Float[np.ndarray, " ports *xy"]
    isolation_db: float | None
    element_isolation_db: float | None
    shifts: tuple[RankedShift, ...]
    mask: Bool[np.ndarray, "*lattice"] | None

    def layouts(self) -> dict[str, Layout]:
        """Each array as it is fed, by name."""
        return {name: array.layout for name, array in self.arrays.items()}

    def main_lobes(self) -> dict[str, str]:
        """Each array's main-lobe rule."""
        return {name: array.main_lobe for name, array in self.arrays.items()}

    def _summary(self) -> Mapping[str, Any]:
        keys = ("main_lobe", "psl_u", *_FIGURES)
        return {
            "ports": len(self.positions),
            "arrays": {
                name: {key: getattr(array, key) for key in keys}
                for name, array in self.arrays.items()
            },
            "isolation_db": self.isolation_db,
            "element_isolation_db": self.element_isolation_db,
            "shifts": [dataclasses.asdict(shift) for shift in self.shifts],
        }

    def _title(self) -> str:
        source = self.inputs["touchstone"] or "half-wave dipoles (induced EMF)"
        shift = f"; shift {self.shifts[0].shift}" if self.shifts else ""
        return f"Coupling of {len(self.positions):,} ports: {source}{shift}"

    def _report(self) -> str:
        arrays = self.arrays.values()
        rows = [("", *self.arrays), *condition_rows(self._conditions)]
        rows += [
            (text, *(fixed(getattr(a, key)) for a in arrays)) for key, text in _FIGURES.items()
        ]
        lines = [self._title(), "", table(rows)]
        if self.isolation_db is not None:
            lines += [
                "",
                f"Isolation (dB): {_loss(self.isolation_db)} between the beam ports, "
                f"{_loss(self.element_isolation_db)} between the worst two elements",
            ]
        if len(self.shifts) > 1:
            header = ("shift", "rank in sweep", "PSLs in sweep", "PSLs coupled", "isolation")
            ranked = [
                (
                    s.shift,
                    s.sweep_rank,
                    _pair(s.sweep_psl_db),
                    _pair(s.psl_db),
                    _loss(s.isolation_db),
                )
                for s in self.shifts[:_SHIFTS_SHOWN]
            ]
            title = (
                f"The sweep's best {len(self.shifts):,} shifts, ranked again under coupling (dB)"
            )
            lines += ["", title, table([header, *ranked])]
        return "\n".join(lines)


def _pair(levels_db: tuple[float, float]) -> str:
    return ", ".join(map(fixed, levels_db))


def _loss(value_db: float | None) -> str:
    return "infinite" if value_db == np.inf else fixed(value_db)
