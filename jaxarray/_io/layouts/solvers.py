"""Reads the layout files of HFSS, Feko, OSKAR and CASA."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from jaxtyping import Complex, Float

from jaxarray._core import HERTZ, METRES, InputError, wavelength_m
from jaxarray._io.layouts.positions import flatten
from jaxarray._io.solver_text import TextLine, content_lines, number_rows, split_cells
from jaxarray._io.text import read_text
from jaxarray._model import Layout

OSKAR_LAYOUT = "layout.txt"
OSKAR_WEIGHTS = ("apodisation.txt", "apodization.txt")

_OSKAR_FILE = re.compile(r"(layout(_(ecef|wgs84|x|y))?|apodi[sz]ation(_[xy])?)\.txt", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([A-Za-z]*)")
_COORDSYS = re.compile(r"^[ \t]*#[ \t]*coordsys[ \t]*=[ \t]*(\w+)", re.IGNORECASE | re.MULTILINE)
# `export` leaves this comment in formats that have no place of their own for a frequency.
_FREQUENCY = re.compile(r"^[#!] frequency_hz: (\d[\d.e+]*\d)$", re.MULTILINE)
_WEIGHT_TITLE = re.compile(r"^#\W*x.*\b(amp|phase|weight)", re.IGNORECASE | re.MULTILINE)
_HFSS_METRES = {**METRES, "meter": 1.0, "mil": 2.54e-5, "nm": 1e-9}
_HFSS_VOLTS = {"": 1.0, "v": 1.0, "mv": 1e-3, "uv": 1e-6, "kv": 1e3}
_HFSS_RADIANS = {"": 1.0, "rad": 1.0, "deg": math.pi / 180}
_EARTH_RADII_M = (6.35e6, 6.39e6)
_WGS84_AXIS_RATIO = 1 - 1 / 298.257223563


def read_solver_layout(
    path: str | os.PathLike[str], *, frequency: str | float | None, unit: str | None = None
) -> Layout | None:
    """The layout in a solver's text file or folder, or None if it is in none of these formats.

    `unit` is an HFSS model's: "wavelength" or a key of `METRES`.
    """
    file = Path(path)
    if file.is_dir() or file.name in OSKAR_WEIGHTS:
        _check_metres(file, unit)
        return _oskar_folder(file if file.is_dir() else file.parent, frequency)
    text = read_text(path)
    frequency = _frequency(text, frequency)
    if "<ArrayDistributionMatrix" in text[:2000]:
        _check_metres(file, unit)
        return _feko(file, text, frequency)
    if file.suffix.lower() == ".cfg" or _COORDSYS.search(text):
        _check_metres(file, unit)
        return _casa(file, text, frequency)
    if _is_oskar(file, text, unit):
        _check_metres(file, unit)
        return _oskar(file, content_lines(text, "#"), frequency)
    head = [split_cells(line.text) for line in content_lines(text[:20_000], "!")[:2]]
    is_hfss = [len(cells) for cells in head] == [1, 5] and head[0][0].isdecimal()
    if is_hfss and _QUANTITY.fullmatch(head[1][0]):
        return _hfss(file, content_lines(text, "!"), frequency, unit)
    return None


def is_in_station(file: str | os.PathLike[str], source: str | os.PathLike[str]) -> bool:
    """Whether `file` is, or would become, part of the OSKAR station that `source` names."""
    folder, target = Path(source), Path(os.path.realpath(file))
    if not folder.is_dir():
        if not _OSKAR_FILE.fullmatch(folder.name):
            return False
        folder = folder.parent
    if _OSKAR_FILE.fullmatch(target.name) and target.parent == folder.resolve():
        return True
    linked = (one for one in folder.glob("*.txt") if _OSKAR_FILE.fullmatch(one.name))
    return any(os.path.realpath(one) == str(target) for one in linked)


def _is_oskar(file: Path, text: str, unit: str | None) -> bool:
    """A table of the user's own may have OSKAR's name, but then has a header or one column."""
    if file.name not in (OSKAR_LAYOUT, "layout_ecef.txt"):
        return False
    if any(file.with_name(name).is_file() for name in OSKAR_WEIGHTS):
        return True
    lines = content_lines(text[:20_000], "#")
    first = split_cells(lines[0].text) if lines else []
    is_bare = len(first) > 1 and _is_number(first[0]) and not _WEIGHT_TITLE.search(text[:1000])
    return is_bare and unit in (None, "m")


def _check_metres(file: Path, unit: str | None) -> None:
    if unit not in (None, "m"):
        raise InputError(f"{file} is in a format whose lengths are metres. Leave out --unit.")


def _hfss(
    file: Path, lines: Sequence[TextLine], frequency: str | float | None, unit: str | None
) -> Layout:
    count, *elements = lines
    stated = split_cells(count.text)[0]
    if stated.lstrip("0") != str(len(elements)):
        raise InputError(
            f"{file} says on line {count.number} that it has {stated} elements, but holds "
            f"{len(elements)}. It is cut short or the count is wrong: correct it."
        )
    lengths = {"": METRES.get(unit or "", 1.0), **_HFSS_METRES}
    units = [lengths] * 3 + [_HFSS_VOLTS, _HFSS_RADIANS]
    rows, bare, physical = [], None, unit in METRES
    for line in elements:
        cells = split_cells(line.text)
        if len(cells) != 5:
            raise InputError(
                f"{file}, line {line.number}, has {len(cells)} values. An HFSS custom array has "
                "five: x, y, z, amplitude and phase. Check that the file was saved in full."
            )
        row = [_quantity(file, line, *pair) for pair in zip(cells, units, strict=True)]
        physical |= any(cell[-1].isalpha() for cell in cells[:3])
        if any(row[axis] and not cells[axis][-1].isalpha() for axis in range(3)):
            bare = bare or line
        rows.append(row)
    if bare and unit not in METRES and (physical or (frequency is not None and unit is None)):
        raise InputError(
            f"{file}, line {bare.number}, has a length with no unit. HFSS reads that in its "
            "model's unit, which the file does not hold. Add the unit to each length, as in "
            "20mm, or give analyze --unit mm."
        )
    table = np.array(rows)
    weights = table[:, 3] * np.exp(1j * table[:, 4])
    if physical:
        return _from_metres(file, table[:, :3], weights, frequency)
    wavelength = None if frequency is None else wavelength_m(frequency)
    return Layout(flatten(table[:, :3], str(file)), weights, wavelength)


def _quantity(file: Path, line: TextLine, cell: str, units: Mapping[str, float]) -> float:
    match = _QUANTITY.fullmatch(cell)
    if match is None or match[2].lower() not in units:
        raise InputError(
            f"{file}, line {line.number}, has {cell!r}, which is not a number with one of the "
            f"units {', '.join(filter(None, units))}. Correct it."
        )
    return float(match[1]) * units[match[2].lower()]


def _feko(file: Path, text: str, frequency: str | float | None) -> Layout:
    if "<!DOCTYPE" in text:
        raise InputError(f"{file} declares a document type, which array files lack. Remove it.")
    try:
        root = ElementTree.fromstring(text.strip())
        elements = root.findall(".//{*}Element")
        names = ("X", "Y", "Z", "Magnitude", "Phase")
        table = np.array([[float(each.attrib[name]) for name in names] for each in elements])
        hertz = (
            float(root.get("DesignFrequency", 0)) * HERTZ[root.get("FrequencyUnit", "Hz").lower()]
        )
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        cause = f"{error} is missing or not known" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is cut short or damaged ({cause}). Export it again.") from None
    if not elements:
        raise InputError(f"{file} holds no elements. Check that it was saved in full.")
    if root.get("CoordinateUnit") != "Meters":
        raise InputError(
            f"{file} has the CoordinateUnit {root.get('CoordinateUnit')!r}. Export it in Meters."
        )
    turns = ("PhiRotation", "ThetaRotation", "GammaRotation")
    if len({tuple(each.get(name) for name in turns) for each in elements}) > 1:
        raise InputError(
            f"{file} turns its elements different ways, so they share no one pattern. "
            "Give them one rotation to measure the array factor."
        )
    weights = table[:, 3] * np.exp(1j * np.radians(table[:, 4]))
    if frequency is None and hertz:
        frequency = hertz
    return _from_metres(file, table[:, :3], weights, frequency)


def _oskar_folder(folder: Path, frequency: str | float | None) -> Layout:
    for file in (folder / OSKAR_LAYOUT, folder / "layout_ecef.txt"):
        if file.is_file():
            text = read_text(file)
            return _oskar(file, content_lines(text, "#"), _frequency(text, frequency))
    raise InputError(
        f"{folder} is a folder with no {OSKAR_LAYOUT}. Name a layout file, or an OSKAR station."
    )


def _oskar(file: Path, lines: Sequence[TextLine], frequency: str | float | None) -> Layout:
    if frequency is None:
        raise InputError(
            f"{file} is read as OSKAR's, in metres. Give the frequency, as in --frequency 150MHz. "
            "If it is a table of your own, give it a header."
        )
    # Columns 4 to 6 are offsets from the measured positions to the true ones.
    table = number_rows(file, lines, least=2, most=6)
    weights = None
    for other in (file.with_name(name) for name in OSKAR_WEIGHTS):
        if other.is_file():
            parts = number_rows(other, content_lines(read_text(other), "#"), least=1, most=2)
            if len(parts) != len(table):
                raise InputError(
                    f"{other} has {len(parts)} weights for the {len(table)} elements of {file}. "
                    "One of them is cut short: give one weight for each element."
                )
            weights = parts[:, 0] + 1j * parts[:, 1]
    return _from_metres(file, _east_north_up(table[:, :3] + table[:, 3:]), weights, frequency)


def _casa(file: Path, text: str, frequency: str | float | None) -> Layout:
    stated = _COORDSYS.search(text)
    system = "LOC" if stated is None else stated[1].upper()[:3]
    if system not in ("LOC", "XYZ", "UTM"):
        raise InputError(f"{file} has coordsys={system}. Convert it to LOC, XYZ or UTM.")
    lines = [
        TextLine(line.number, " ".join(split_cells(line.text)[:4]))
        for line in content_lines(text, "#")
    ]
    if lines and lines[0].text.lower().startswith("x y z"):
        del lines[0]
    table = number_rows(file, lines, least=4, most=4)[:, :3]
    return _from_metres(file, table if system == "UTM" else _east_north_up(table), None, frequency)


def _east_north_up(points: Float[np.ndarray, "n 3"]) -> Float[np.ndarray, "n 3"]:
    """Turn Earth-centred coordinates into local ones. Their size tells them, as labels can lie."""
    radii = np.linalg.norm(points, axis=1)
    if not ((radii > _EARTH_RADII_M[0]) & (radii < _EARTH_RADII_M[1])).all():
        return points
    centre = points.mean(axis=0)
    up = centre / [1, 1, _WGS84_AXIS_RATIO**2]
    up /= np.linalg.norm(up)
    longitude = math.atan2(centre[1], centre[0])
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    return np.asarray((points - centre) @ np.column_stack([east, np.cross(up, east), up]))


def _from_metres(
    file: Path,
    points_m: Float[np.ndarray, "n 3"],
    weights: Complex[np.ndarray, " n"] | None,
    frequency: str | float | None,
) -> Layout:
    if frequency is None:
        raise InputError(
            f"{file} holds physical lengths. Give the frequency, as in --frequency 10GHz."
        )
    wavelength = wavelength_m(frequency)
    return Layout(flatten(points_m / wavelength, str(file)), weights, wavelength)


def _frequency(text: str, given: str | float | None) -> str | float | None:
    stated = _FREQUENCY.search(text[:1000])
    return f"{stated[1]}Hz" if given is None and stated else given


def _is_number(cell: str) -> bool:
    match = _QUANTITY.fullmatch(cell)
    return match is not None and not match[2]
