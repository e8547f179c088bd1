"""Keeps finished blocks on disk, so that a killed run resumes.

Each stage of a job has a folder `jaxarray-v1-AFTER-NAME-INPUTS-rREVISION`, whose parts are
fingerprints of the earlier stages with their answers, of the stage's name, and of its inputs, and
then the revision of its kernel. A folder with no revision is of revision 1. No index is kept, so
none can be damaged. A block is an `.npz` file of item numbers (`rows`) and their answers
(`arr_0`, ...), and so owes nothing to the block size or the devices that computed it. Those are
named in `devices`, for the result's provenance.
"""

import contextlib
import logging
import os
import re
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import jax
import numpy as np

import jaxarray
from jaxarray._core import InputError, atomic_write, note_devices, noting_devices
from jaxarray._engine.fingerprint import fingerprint, work_fingerprint
from jaxarray._engine.work import Answers, Rows, Work

VERSION = 1

_FIRST = "first"
_UNNAMED_DEVICE = "unknown (checkpoint)"
_STAGE_FOLDER = re.compile(r"jaxarray-v(\d+)-(\w+)-(\w+)-(\w+)(?:-r(\d+))?")
# Blocks that finish faster than this share of the time can save them go into one file.
_SAVING_SHARE = 0.05


class Checkpoint:
    """One job's stages in a folder, which may hold other files too."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder).expanduser()
        self._first_stage: str | None = None
        self._after = _FIRST
        self._noticed = False

    @contextlib.contextmanager
    def stage(
        self, name: str, revision: int, work: Work, answers: Answers
    ) -> Iterator[Callable[[Rows], None]]:
        """Fill `answers` from the saved blocks, and yield a function that saves more rows."""
        if self._first_stage in (None, name):
            self._first_stage, self._after = name, _FIRST
        inputs = work_fingerprint(jaxarray.__version__, work)
        folder = self._claim(fingerprint(name), inputs, revision)
        for path in sorted(folder.glob("*.npz")):
            _restore(path, work.count, answers)
        with noting_devices() as devices:
            writer = _Writer(folder, answers, devices)
            try:
                yield writer.add
            finally:
                writer.flush()
        self._after = fingerprint(self._after, inputs, answers.tree)

    def _claim(self, name: str, inputs: str, revision: int) -> Path:
        unrevised = self._folder / f"jaxarray-v{VERSION}-{self._after}-{name}-{inputs}"
        mine = self._folder / f"{unrevised.name}-r{revision}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if revision == 1 and unrevised.is_dir():
                mine = unrevised
            others = (entry.name for entry in self._folder.iterdir() if entry != mine)
            stages = [found.groups() for found in map(_STAGE_FOLDER.fullmatch, others) if found]
            outdated = [self._is_outdated(name, revision, *stage) for stage in stages]
            if any(outdated) and not mine.is_dir() and not self._noticed:
                self._noticed = True
                logging.getLogger("jaxarray").warning(
                    "Note: the checkpoint in %s holds blocks of a kernel that has since changed. "
                    "They are left as they are, and that work is computed again beside them.",
                    self._folder,
                )
            mine.mkdir(exist_ok=True)
        except OSError as error:
            if self._after == _FIRST:
                cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
                raise InputError(
                    f"cannot keep a checkpoint in {self._folder}: {cause}. Choose another folder."
                ) from None
            # A later stage goes on: stopping would drop answers, and its writer will warn.
        return mine

    def _is_outdated(
        self,
        name: str,
        revision: int,
        version: str,
        after: str,
        other_name: str,
        _: str,
        other_revision: str | None,
    ) -> bool:
        """Whether another folder may be this stage by another kernel. Other inputs are refused."""
        if int(version) != VERSION:
            raise InputError(
                f"the checkpoint in {self._folder} has format version {version}, and this release "
                f"reads version {VERSION}. Use the release that wrote it, or another folder."
            )
        # A recomputed block may differ in its last bit, and a later stage's inputs with it. So
        # stages are compared only where all that went before them is the same.
        if after != self._after or (after != _FIRST and other_name != name):
            return False
        # Another kernel's inputs cannot be compared with this one's. Nor can the name of a stage
        # that has no revision, since those were renamed.
        if int(other_revision or 1) != revision and (other_name == name or other_revision is None):
            return True
        raise InputError(
            f"the checkpoint in {self._folder} was made with other inputs, or by another "
            "release. Repeat the run that made it, or choose another folder."
        )


def _restore(path: Path, count: int, answers: Answers) -> None:
    """Add a saved block to the answers. A damaged one is left out, and so computed again."""
    wholes, tree = jax.tree.flatten(answers.tree)
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            # Only reading a member to its end checks its CRC.
            if archive.testzip() is not None:
                return

            def read(name: str) -> np.ndarray:
                return np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)

            rows, parts = read("rows"), [read(f"arr_{index}") for index in range(len(wholes))]
            named = "devices.npy" in archive.namelist()
            devices = map(str, read("devices").flat) if named else [_UNNAMED_DEVICE]
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
        return
    if rows.ndim != 1 or rows.dtype.kind != "i" or ((rows < 0) | (rows >= count)).any():
        return
    if all(
        (part.shape, part.dtype) == ((len(rows), *whole.shape[1:]), whole.dtype)
        for part, whole in zip(parts, wholes, strict=True)
    ):
        answers.add(rows, jax.tree.unflatten(tree, parts))
        note_devices(*devices)


class _Writer:
    """Saves finished rows. Rows that cannot be written wait in memory for the next attempt."""

    def __init__(self, folder: Path, answers: Answers, devices: set[str]) -> None:
        self._folder = folder
        self._devices = devices
        self._answers = answers
        self._unsaved: list[Rows] = []
        self._started = time.monotonic()
        self._saving_seconds = 0.0
        self._warned = False

    def add(self, rows: Rows) -> None:
        self._unsaved.append(rows)
        if self._saving_seconds <= _SAVING_SHARE * (time.monotonic() - self._started):
            self.flush()

    def flush(self) -> None:
        if not self._unsaved:
            return
        start = time.monotonic()
        rows = np.concatenate(self._unsaved)
        parts = [whole[rows] for whole in jax.tree.leaves(self._answers.tree)]
        try:
            self._folder.mkdir(exist_ok=True)
            with atomic_write(self._folder / f"{rows.min():09d}+{len(rows)}.npz") as file:
                np.savez(file, *parts, rows=rows, devices=np.array(sorted(self._devices), str))
            self._unsaved = []
        except (InputError, OSError) as error:
            if not self._warned:
                logging.getLogger("jaxarray").warning(
                    "Warning: the checkpoint is falling behind. The run goes on, and finished "
                    "blocks are saved as soon as they can be. The cause: %s",
                    error,
                )
            self._warned = True
        self._saving_seconds += time.monotonic() - start
