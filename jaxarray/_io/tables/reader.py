"""Reads a table from text, a workbook, or NumPy's or MATLAB's files, whatever the file's name."""

import io
import os
import zipfile
from collections.abc import Collection
from pathlib import Path

from jaxarray._core import InputError
from jaxarray._io.tables.arrays import matlab_table, numpy_table
from jaxarray._io.tables.rows import text_table
from jaxarray._io.tables.table import MAX_TABLE_BYTES, Column, Table, check_size
from jaxarray._io.tables.workbook import workbook_table
from jaxarray._io.text import as_text, read_bytes

__all__ = ["Column", "Table", "is_binary_table", "read_table"]

_ZIP, _NPY = b"PK\x03\x04", b"\x93NUMPY"
# How Microsoft's compound files, gzip and pickles begin.
_UNREAD = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x80")


def read_table(
    path: str | os.PathLike[str], names: Collection[str], *, sheet: str | None = None
) -> Table:
    """Read the table in a file.

    Args:
        path: delimited text, XLSX, .npy, .npz or .mat.
        names: the column names that the caller knows, in lower case with no unit or separator.
            They tell the header from a title, and the table's arrays from other variables.
        sheet: the sheet of a workbook; by default the first with a known column.
    """
    source, data = str(path), read_bytes(path, MAX_TABLE_BYTES)
    members = _zip_members(source, data) if data.startswith(_ZIP) else []
    if "xl/workbook.xml" in members:
        return workbook_table(source, data, names, sheet)
    if sheet is not None:
        raise InputError(f"{source} is not an XLSX workbook, so it has no sheets. Name none.")
    if data.startswith(_NPY) or (members and all(m.endswith(".npy") for m in members)):
        return numpy_table(source, data, names)
    if members or data.startswith(_UNREAD):
        raise InputError(
            f"{source} is an archive, a pickle, or an XLS, ODS or locked workbook, which are not "
            "read. Save the table as XLSX or CSV."
        )
    if _is_matlab(path, data):
        return matlab_table(source, data, names)
    return text_table(source, as_text(path, data), names)


def is_binary_table(path: str | os.PathLike[str]) -> bool:
    """Whether a file begins as one of the binary kinds that `read_table` reads or names."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(200)
    except OSError:
        return False
    return head.startswith((_ZIP, _NPY, *_UNREAD)) or _is_matlab(path, head)


def _is_matlab(path: str | os.PathLike[str], data: bytes) -> bool:
    # Version 4 has no signature.
    named = Path(path).suffix.lower() == ".mat" or data.startswith(b"MATLAB")
    return named and b"\0" in data[:200]


def _zip_members(source: str, data: bytes) -> list[str]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{source} is damaged or cut short. Save it again.") from None
    check_size(source, sum(member.file_size for member in members), 4 * MAX_TABLE_BYTES, "bytes")
    return [member.filename for member in members]
