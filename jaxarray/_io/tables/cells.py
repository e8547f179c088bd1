"""Numbers, units and column titles as people write them."""

import re
import unicodedata
from typing import NamedTuple

Cell = str | float | complex

_UNITS = {
    "m": "m meter meters metre metres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "um": "um μm micron microns",
    "km": "km",
    "in": "in inch inches",
    "ft": "ft foot feet",
    "wavelength": "wavelength wavelengths lambda lambdas lambda0 lam wl λ λ0",
    "deg": "deg degs degree degrees °",
    "rad": "rad rads radian radians",
    "linear": "linear lin norm normalized normalised relative",
    "db": "db",
    "dbi": "dbi",
    "dbm": "dbm",
    "hz": "hz",
    "khz": "khz",
    "mhz": "mhz",
    "ghz": "ghz",
    "w": "w watt watts",
    "v": "v volt volts",
    "%": "% percent",
}
UNITS = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>(?:\d{1,3}(?:[ ']\d{3})+|\d+)(?:[.,]\d*)*|[.,]\d+)"
    r"(?:[ed](?P<power>[-+]?\d+))? ?(?P<unit>[^\d\s.,+-]*)"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_SIGNS = str.maketrans("−–‐‑’º", "----'°")


class Number(NamedTuple):
    """A cell's number. `mark` is its decimal mark, if it has one.

    A cell such as 1,234 is `doubtful`: `value` takes the mark as decimal, but it may group digits.
    """

    value: float
    unit: str = ""
    mark: str = ""
    doubtful: bool = False


def clean(text: str) -> str:
    """Text in lower case, with plain signs and spaces, and no mark that forces a cell to text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return text.strip().removeprefix("=").strip("'\"").strip().lower()


def parse_number(cell: Cell) -> Number | None:
    """Read a real number with either decimal mark, grouped digits and a unit."""
    if not isinstance(cell, str):
        return Number(cell.real) if cell.imag == 0 else None
    text = clean(cell)
    if text[:1] == "(" and text[-1:] == ")" and text[1:2].isdigit():
        text = f"-{text[1:-1]}"
    match = _NUMBER.fullmatch(text)
    if match is None or (match["unit"] and match["unit"] not in UNITS):
        return None
    digits = re.sub("[ ']", "", match["digits"])
    marks = re.findall("[.,]", digits)
    mark = marks[-1] if marks else ""
    if len(marks) > 1:
        if marks[0] == mark:
            whole, fraction, mark = digits, "", ",."[mark == ","]
        else:
            whole, _, fraction = digits.rpartition(mark)
        if not _GROUPED.fullmatch(whole):
            return None
        digits = f"{re.sub('[.,]', '', whole)}.{fraction}"
    doubtful = len(marks) == 1 and not match["power"] and bool(_GROUPED.fullmatch(match["digits"]))
    value = float(f"{match['sign']}{digits.replace(',', '.')}e{match['power'] or 0}")
    return Number(value, UNITS.get(match["unit"], ""), mark, doubtful)


def parse_complex(cell: Cell) -> complex | None:
    """Read a complex number as Python, MATLAB or a spreadsheet writes it."""
    if not isinstance(cell, str):
        return complex(cell)
    text = clean(cell).replace(" ", "").replace(",", ".").replace("+-", "-").strip("()")
    try:
        return complex(f"{text[:-1]}j") if text[-1:] in ("i", "j") and text[1:] else None
    except ValueError:
        return None


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a real or complex number."""
    return parse_number(cell) is not None or parse_complex(cell) is not None


def split_title(title: str) -> tuple[str, str]:
    """A column's name, without case or separators, and its unit: "Pos X [mm]" is posx and mm.

    A unit in brackets that is not known is returned as written, for the caller to refuse.
    """
    text = clean(re.sub(r"(?<=[a-z])(?=(Deg|Rad|Mm|DB|Db)$)", "_", title.strip()))
    if bracket := re.fullmatch(r"(.*?)[(\[{](.*)[)\]}]\W*", text):
        name, unit = bracket[1], bracket[2].strip().removeprefix("in ")
        if (
            name.strip() in ("re", "im", "real", "imag", "abs", "angle")
            and UNITS.get(unit, "w") == "w"
        ):
            unit = ""  # as in Re(weight)
        unit = "" if unit in ("-", "1", "a.u.") else unit
        return re.sub(r"[\W_]", "", name), UNITS.get(unit, unit)
    words = re.findall(r"[^\W_]+|[°%]", text)
    if len(words) > 1 and words[-1] in UNITS:
        name_words = words[:-2] if len(words) > 2 and words[-2] == "in" else words[:-1]
        return "".join(name_words), UNITS[words[-1]]
    return "".join(words), ""
