"""Rows of numbers in the text files that solvers write."""

import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError
from jaxarray._io.tables import is_comment

_INNER_COMMA = re.compile(r"(?<=\d),(?=\d)")
_OTHER_SEPARATOR = re.compile(r"[;\s]")
_SEPARATORS = str.maketrans(",;", "  ")


class TextLine(NamedTuple):
    """A line of a file, and its number counted from 1."""

    number: int
    text: str


def content_lines(text: str, comment: str) -> list[TextLine]:
    """The lines that hold something once comments, which start at `comment`, are taken out."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        content, mark, remark = line.partition(comment)
        # A spreadsheet's error value, such as #N/A, is a bad cell and no comment.
        if mark == "#" and not is_comment(mark + remark):
            content = line
        if content.strip(",; \t"):
            lines.append(TextLine(number, content.strip()))
    return lines


def split_cells(text: str) -> list[str]:
    """Split at spaces, commas and semicolons, but not at decimal commas, as in "0,5; 1,5"."""
    if "." not in text and "," in text and _OTHER_SEPARATOR.search(text):
        text = _INNER_COMMA.sub(".", text)
    return text.translate(_SEPARATORS).split()


def number_rows(
    path: str | os.PathLike[str], lines: Sequence[TextLine], *, least: int, most: int
) -> Float[np.ndarray, "rows most"]:
    """Rows of `least` to `most` finite numbers, filled up with zeros."""
    if not lines:
        raise InputError(f"{path} holds no rows of numbers. Check that it was saved in full.")
    table = np.zeros((len(lines), most))
    for row, line in zip(table, lines, strict=True):
        cells = split_cells(line.text)
        if not least <= len(cells) <= most:
            wanted = str(most) if least == most else f"{least} to {most}"
            raise InputError(
                f"{path}, line {line.number}, has {len(cells)} values where {wanted} belong. "
                "The file is cut short or damaged: save it again."
            )
        row[: len(cells)] = [_number(path, line, n, cell) for n, cell in enumerate(cells, 1)]
    return table


def _number(path: str | os.PathLike[str], line: TextLine, column: int, cell: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"{path}, line {line.number}, column {column}: {cell[:40]!r} is not a finite number. "
            "Correct it, or check that the file was saved in full."
        )
    return value
