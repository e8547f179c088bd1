"""Mends JAX's cache of compiled kernels.

JAX writes an entry in place and never replaces one. So an entry that a full disk or a kill has cut
short stays, and costs every later run a warning and a compilation.
"""

import contextlib
import importlib
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_FAILURE = r"Error (?:reading|writing) persistent compilation cache entry for '(.+?)': "


@contextlib.contextmanager
def healing_kernel_cache() -> Iterator[None]:
    """Delete the damaged entries in place of JAX's warning. It then compiles, and writes anew.

    This changes how the whole process shows warnings, so it is for processes that are our own.
    """
    with warnings.catch_warnings():
        show = warnings.showwarning

        def heal(message: Warning | str, *args: Any, **kwargs: Any) -> None:
            failure = re.match(_FAILURE, str(message))
            removed = failure is not None and _remove_damaged(failure[1])
            # A cache that cannot be written costs only time.
            if not (removed or (failure and failure[0].startswith("Error writing"))):
                show(message, *args, **kwargs)

        warnings.filterwarnings("always", _FAILURE)
        warnings.showwarning = heal
        yield


def _remove_damaged(program: str) -> bool:
    """Whether any went. The warning names a program, which many sound entries may share."""
    folder = Path(sys.modules["jax"].config.values["jax_compilation_cache_dir"])
    removed = False
    # JAX chooses the compression by what is installed, and has no public way to undo it.
    with contextlib.suppress(ImportError, AttributeError, OSError):
        unpack = importlib.import_module("jax._src.compilation_cache").decompress_executable
        for entry in folder.glob(f"{program}-*-cache"):
            try:
                unpack(entry.read_bytes())
            except Exception:
                entry.unlink(missing_ok=True)
                removed = True
    return removed
