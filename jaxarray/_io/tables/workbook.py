"""Tables from XLSX workbooks."""

import io
import warnings
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from jaxarray._core import InputError, importing
from jaxarray._io.tables.cells import Cell
from jaxarray._io.tables.rows import Row, find_table, is_comment, make_row
from jaxarray._io.tables.table import MAX_CELLS, Table, check_size

# Some writers record a sheet as 16,384 columns wide, whatever it holds.
_SHEET_COLUMNS = 256


def workbook_table(source: str, data: bytes, names: Collection[str], sheet: str | None) -> Table:
    """The table on a sheet; by default, on the first with a known column."""
    sheets = _sheets(source, data, sheet)
    tables, errors = {}, []
    for title, rows in sheets.items():
        try:
            tables[title] = find_table(f"{source}, sheet {title!r}", rows, names)
        except InputError as error:
            errors.append(error)
    fitting = [title for title, table in tables.items() if table.find(names)]
    if errors and not fitting and (not tables or len(sheets) == 1):
        raise errors[0]
    first, *others = fitting or tables
    table = tables[first]
    if others or any(sheets[title] for title in sheets if title not in tables):
        note = f"sheet {first!r} is read, of {', '.join(map(repr, sheets))}. --sheet picks another."
        table = replace(table, warnings=(*table.warnings, note))
    return table


def _sheets(source: str, data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    with importing:
        import openpyxl

    sheets: dict[str, list[Row]] = {}
    size = 0
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, and only values are read.
            warnings.simplefilter("ignore")
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values_only)
                for values_only in (True, False)
            )
            for sheet in book.worksheets:
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
                    rows = sheets[sheet.title] = []
                    for number, cells in enumerate(_sheet_cells(sheet, formulas[sheet.title]), 1):
                        rows += make_row(number, cells, bool(cells) and _is_remark(cells))
                        size += len(cells) + 1
                        check_size(source, size, MAX_CELLS, "cells")
    except InputError:
        raise
    # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl.
    except Exception as error:
        raise InputError(f"{source} is damaged ({error}). Save it again.") from None
    if not sheets:
        raise InputError(
            f"{source} has no sheet {wanted!r}. Use one of: {', '.join(book.sheetnames)}."
        )
    return sheets


def _sheet_cells(values: Any, formulas: Any) -> Iterator[list[Cell]]:
    """Each row's cells. A formula that no spreadsheet has computed must not pass for a blank."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    pairs = zip(*(sheet.iter_rows(values_only=True) for sheet in (values, formulas)), strict=True)
    for computed, written in pairs:
        yield [
            "a formula with no saved value" if value is None and formula else _cell(value)
            for value, formula in zip(computed[:_SHEET_COLUMNS], written, strict=False)
        ]


def _is_remark(cells: list[Cell]) -> bool:
    return is_comment(str(cells[0])) and all(isinstance(cell, str) for cell in cells)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
