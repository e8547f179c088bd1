"""The reverse question: the smallest sets whose bound meets a level."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError, Result, checks, fixed, power_db, progress, table
from jaxarray._jobs.bounds import calibration, formulas
from jaxarray._jobs.bounds.fit import BoundsFit
from jaxarray._sets import COLUMNS, MAX_SLOTS, SlotSet, catalogue, implied_parameters, set_row

BOUNDS = (
    "interleaved-upper",
    "interleaved-max",
    "thinned-upper",
    "thinned-max",
    "every-shift",
    "best-shift",
)
MAX_COUNT = 100


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SmallestSets(Result):
    """The smallest sets of the catalogue whose bound meets a level.

    Attributes:
        sets: smallest first.
        bound_db: each set's bound, as the primary subarray.
        complement_bound_db: the same bound for its complement, which need not meet the level.
    """

    sets: tuple[SlotSet, ...]
    bound_db: Float[np.ndarray, " sets"]
    complement_bound_db: Float[np.ndarray, " sets"]

    def _each(self) -> Iterator[tuple[SlotSet, float, float]]:
        return zip(self.sets, self.bound_db, self.complement_bound_db, strict=True)

    def _summary(self) -> dict[str, Any]:
        rows = [
            found._summary() | {"bound_db": level, "complement_bound_db": other}
            for found, level, other in self._each()
        ]
        return {"bound": self.inputs["bound"], "sets": rows}

    def _report(self) -> str:
        rows = [(*set_row(found), *map(fixed, levels)) for found, *levels in self._each()]
        return (
            f"The smallest sets whose {self.inputs['bound']} bound is at or below "
            f"{self.inputs['level_db']:g} dB\n\n"
            + table([(*COLUMNS, "Primary (dB)", "Complement (dB)"), *rows])
        )


def smallest_sets(
    level_db: float,
    *,
    fill: float | None = None,
    bound: str = "interleaved-upper",
    count: int = 5,
    fit: BoundsFit | None = None,
    confidence: float = 0.95,
) -> SmallestSets:
    """List the smallest linear sets of the catalogue whose bound is at or below a level.

    Args:
        level_db: the wanted PSL of the primary, such as -20.
        fill: keeps the sets whose K/N is within 0.05 of this, complements among them.
        bound: "interleaved-upper", "interleaved-max", "thinned-upper" or "thinned-max"; or
            "every-shift" or "best-shift", which hold with the probability `confidence`.
        count: how many sets to list.
        fit: as for `bounds`.
        confidence: as for `bounds`.
    """
    level_db, fill = checks.number("level_db", level_db), catalogue.checked_fill(fill)
    if level_db >= 0:
        raise InputError(f"a level is in dB below the beam, so negative, not {level_db:g}.")
    bound = checks.choice("bound", bound, BOUNDS)
    count = checks.integer("count", count, most=MAX_COUNT)
    constants = calibration.constants(fit, confidence)

    def level(n: Any, spectrum: formulas.Spectrum, slots: SlotSet | None = None) -> Any:
        kind, _, which = bound.partition("-")
        if bound == "best-shift":
            ratio = spectrum.greatest * constants.best_shift(n)
        elif bound == "every-shift":
            ratio = spectrum.greatest * constants.every_shift(n, slots)
        else:
            ratio = getattr(getattr(formulas, kind)(n, spectrum, constants.lines), which)
        return power_db(np.maximum(ratio, 0))

    n, k, _ = catalogue.index().T
    if fill is not None:
        n, k = np.concatenate([n, n]), np.concatenate([k, n - k])
        wanted = catalogue.has_fill(n, k, fill)
        n, k = n[wanted], k[wanted]
    # No spectrum's greatest value is below its mean, so no set is missed by this first pass.
    known = formulas.from_parameters(n, k, *implied_parameters(n, k))
    least_db = level(n, known._replace(greatest=known.mean))

    def meeting() -> Iterator[tuple[SlotSet, float]]:
        for size in np.unique(n[least_db <= level_db + 1e-9]).tolist():
            for slots in catalogue.each_set((size,), fill):
                spectrum = formulas.from_set(slots, formulas.power_spectrum(slots))
                if (reached := level(size, spectrum, slots)) <= level_db:
                    yield slots, float(reached)

    found: dict[SlotSet, float] = {}
    with progress("sets", count) as update:
        for slots, reached in itertools.islice(meeting(), count):
            found[slots] = reached
            update(len(found))
    if not found:
        filled = "" if fill is None else f" with a fill near {fill:g}"
        remedy = (
            f"The lowest is about {least_db.min():.1f} dB."
            if least_db.size
            else "Try another fill."
        )
        raise InputError(f"no set{filled} up to N = {MAX_SLOTS:,} meets {level_db:g} dB. {remedy}")
    levels = np.array(list(found.values()))
    warnings = calibration.size_warnings([slots.n for slots in found], constants)
    if bound.endswith("shift"):
        for slots in found:
            warnings += calibration.confidence_warnings(slots, fit, constants.probability)
    return SmallestSets(
        tuple(found),
        levels,
        levels + power_db([formulas.psi(slots.n, slots.k) for slots in found]),
        inputs={
            "level_db": level_db,
            "fill": fill,
            "bound": bound,
            "count": count,
            "fit": fit and fit.inputs,
            "confidence": constants.probability,
        },
        warnings=tuple(dict.fromkeys(warnings)),
    )
