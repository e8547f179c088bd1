"""Frozen results, and what every job's result can do."""

import abc
import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from jaxarray._core.provenance import provenance


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """A frozen value that can be saved, alone or inside a result.

    A field holds None, a bool, number or string, a NumPy array, a record, or a tuple or
    string-keyed dict of those. The class name and the field names are the stored format: a
    released field keeps its name, and a new one needs a default.
    """

    types: ClassVar[dict[str, type["Record"]]] = {}

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("jaxarray."):
            Record.types[cls.__name__] = cls

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                frozen = value.view()
                frozen.flags.writeable = False
                object.__setattr__(self, field.name, frozen)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Record, abc.ABC):
    """What a job returns. It prints as the command's table, and `save` and `plot` take it.

    Attributes:
        inputs: the job's arguments, the seed among them, as plain values.
        warnings: what the user should know before trusting the figures, one sentence each.
        provenance: the library versions and the device that computed it.
    """

    inputs: dict[str, Any] = dataclasses.field(default_factory=dict, kw_only=True)
    warnings: tuple[str, ...] = dataclasses.field(default=(), kw_only=True)
    provenance: dict[str, str] = dataclasses.field(default_factory=provenance, kw_only=True)

    @abc.abstractmethod
    def _summary(self) -> Mapping[str, Any]:
        """The keys of `to_json`; values may be NumPy's, and need not be finite."""

    @abc.abstractmethod
    def _report(self) -> str:
        """The table for a person, without the warnings."""

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints: plain values, with None for NaN and infinity."""
        summary: dict[str, Any] = plain({**self._summary(), "warnings": self.warnings})
        return summary

    def __str__(self) -> str:
        notes = "".join(f"\nWarning: {warning}" for warning in self.warnings)
        return self._report() + (f"\n{notes}" if notes else "")

    def __repr__(self) -> str:
        return str(self)


def plain(value: Any) -> Any:
    """Turn NumPy values and tuples into strict JSON's, with None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            return plain(value.tolist())
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
