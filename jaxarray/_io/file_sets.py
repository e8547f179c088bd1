"""Writes several files, all of them or none."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from jaxarray._core import InputError, atomic_write, check_writable


def write_files(contents: Mapping[Path, bytes], folders: Sequence[Path] = ()) -> None:
    """Make the folders, in order, and write the files. After a failure, all is as it was."""
    with contextlib.ExitStack() as copies, contextlib.ExitStack() as undo:
        for folder in folders:
            if not folder.is_dir():
                _make_folder(folder)
                undo.callback(folder.rmdir)
        # Every file is on the disk before the first is renamed into place.
        with contextlib.ExitStack() as staged:
            for path, data in contents.items():
                target = check_writable(path)
                file = staged.enter_context(atomic_write(path))
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
                if not target.exists():
                    undo.callback(target.unlink, missing_ok=True)
                elif len(contents) > 1:
                    copy = target.with_name(f".{uuid.uuid4().hex}.old")
                    copies.callback(copy.unlink, missing_ok=True)
                    shutil.copy2(target, copy)
                    undo.callback(_restore, copy, target, target.stat().st_ino)
        undo.pop_all()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}. Choose another place."
        ) from None


def _restore(copy: Path, target: Path, inode: int) -> None:
    if target.stat().st_ino != inode:
        copy.replace(target)
