"""Writes files whole or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from jaxarray._core.errors import InputError


def check_name(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that the system cannot look up. It need not exist."""
    name = os.fspath(path)
    if not name:
        raise InputError("the path is empty. Name a file or a folder; `.` is the current one.")
    try:
        Path(name).stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError) as error:
        shown = name if len(name) <= 120 else f"{name[:60]}...{name[-20:]}"
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot use the path {shown!r}: {cause}. Give another.") from None
    return Path(name)


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be written, before a long job is run for it."""
    target = Path(os.path.realpath(check_name(path)))
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device. Name a file.")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise InputError(f"cannot write {path}: permission is denied. Choose another place.")
    return target


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once the block has ended without an error."""
    target = check_writable(path)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Nothing was changed there; "
            "free some space or choose another place."
        ) from None
    finally:
        partial.unlink(missing_ok=True)
