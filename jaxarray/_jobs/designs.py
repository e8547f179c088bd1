"""The named arrays of whatever a hardware job is given: a result, a layout or a layout file."""

import math
import os
from collections.abc import Mapping
from typing import NamedTuple

from jaxarray._core import InputError, Result, units
from jaxarray._io.layouts import read_subarrays
from jaxarray._jobs.sweep import Balance
from jaxarray._model import Design, Layout, named_layouts, only

DesignSource = Design | Result | Layout | Mapping[str, Layout] | str | os.PathLike[str]


class Opened(NamedTuple):
    """Arrays by name, the result that designed them if any, and what reading them assumed."""

    layouts: dict[str, Layout]
    design: Design | None = None
    warnings: tuple[str, ...] = ()


def open_design(
    source: DesignSource, subarray: str | None = None, frequency: str | float | None = None
) -> Opened:
    """Every array of `source`, or only `subarray`. A lone layout is named "array".

    `frequency` gives a wavelength to the arrays that have none.
    """
    if isinstance(source, str | os.PathLike):
        return _open_file(source, subarray, frequency)
    if isinstance(source, Balance):
        source = source.sweep  # whose shifts `coupling` ranks
    layouts = only(named_layouts(source), subarray)
    if frequency is not None:
        wavelength_m = units.wavelength_m(frequency)
        for name, layout in layouts.items():
            own = layout.wavelength_m or wavelength_m
            if not math.isclose(own, wavelength_m, rel_tol=1e-3):
                stated = units.frequency_text(units.SPEED_OF_LIGHT_M_S / own)
                raise InputError(
                    f"this design has its own frequency, {stated} for {name!r}, which "
                    "fixes its lengths. Leave out --frequency."
                )
            layouts[name] = Layout(layout.positions, layout.weights, own)
    return Opened(layouts, source if isinstance(source, Design) else None)


def _open_file(
    path: str | os.PathLike[str], subarray: str | None, frequency: str | float | None
) -> Opened:
    files = read_subarrays(path, frequency, subarray)
    warnings = [warning for file in files.values() for warning in file.warnings]
    if any(file.length_unit == "m (assumed)" for file in files.values()):
        warnings.append(
            f"the lengths in {path} have no unit and are read as metres. If they are "
            "wavelengths, name the columns x_wavelengths and y_wavelengths."
        )
    layouts = {name: file.layout for name, file in files.items()}
    return Opened(layouts, None, tuple(dict.fromkeys(warnings)))
