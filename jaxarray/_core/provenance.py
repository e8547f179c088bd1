"""What computed a result: the libraries, and the devices that ran its job's batches."""

import contextlib
import contextvars
import platform
import sys
from collections.abc import Iterator

HOST = "cpu"

_LIBRARIES = ("jaxarray", "jax", "jaxlib", "numpy", "scipy", "optax")
_noted: contextvars.ContextVar[tuple[set[str], ...]] = contextvars.ContextVar("noted", default=())


@contextlib.contextmanager
def noting_devices() -> Iterator[set[str]]:
    """Yield a set that gathers the devices noted on this thread until the block ends."""
    devices: set[str] = set()
    token = _noted.set((*_noted.get(), devices))
    try:
        yield devices
    finally:
        _noted.reset(token)


def note_devices(*names: str) -> None:
    """Record that these have done some of the running job's work."""
    for devices in _noted.get():
        devices.update(names)


def provenance() -> dict[str, str]:
    """That of the running job. One with no batch ran on the host, and JAX is not asked."""
    # A library that another thread is still importing has no version yet, and did no work here.
    found = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
    versions = {name: str(version) for name, version in found.items() if version}
    devices = _noted.get()[-1] if _noted.get() else ()
    device = ", ".join(sorted(devices)) or HOST
    return {**versions, "python": platform.python_version(), "device": device}
