"""Names the device in use, and checks the kernels on it against float64."""

import dataclasses
import math
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxarray._backend import Values, matmul
from jaxarray._core import Record, Result, table
from jaxarray._engine import device_bytes, devices_in_use, map_items, usable_cores
from jaxarray._kernels.field import array_factor
from jaxarray._kernels.line import lattice_psl, psl
from jaxarray._measure import BROADSIDE, TOLERANCE_DB, measure
from jaxarray._model import Conditions, Layout, MainLobe

_NVIDIA_VENDOR = "0x10de"
_PCI_DEVICES = Path("/sys/bus/pci/devices")
# The driver's own files: on Linux, and under WSL, whose bus shows no card.
_DRIVER_FILES = (Path("/proc/driver/nvidia/version"), Path("/usr/lib/wsl/lib/nvidia-smi"))


@dataclasses.dataclass(frozen=True, eq=False)
class Check(Record):
    """A float32 kernel's greatest error on any device, against float64 on the host."""

    name: str
    error: float
    limit: float
    unit: str

    @property
    def passed(self) -> bool:
        """Whether the error is within its limit; NaN is not."""
        return self.error <= self.limit


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """What `doctor` found.

    Attributes:
        platform: "cpu", "gpu" or "tpu".
        devices: the kind of each device that jobs run on.
        memory_bytes: what JAX may use on the first.
        cores: the host's.
        checks: each with `name`, `error`, `limit`, `unit` and `passed`.
    """

    platform: str
    devices: tuple[str, ...]
    memory_bytes: int
    cores: int
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    @property
    def exit_status(self) -> int:
        """The command's: 1 if a check failed."""
        return int(not self.passed)

    def _summary(self) -> Mapping[str, Any]:
        return {
            "platform": self.platform,
            "devices": self.devices,
            "memory_bytes": self.memory_bytes,
            "cores": self.cores,
            "versions": {key: text for key, text in self.provenance.items() if key != "device"},
            "checks": [dataclasses.asdict(c) | {"passed": c.passed} for c in self.checks],
            "passed": self.passed,
        }

    def _report(self) -> str:
        rows = [
            (c.name, f"{c.error:.1e} {c.unit:2}", f"{c.limit:g} {c.unit:2}", _VERDICTS[c.passed])
            for c in self.checks
        ]
        versions = ", ".join(f"{key} {text}" for key, text in self._summary()["versions"].items())
        return (
            f"Device: {len(self.devices)} × {self.devices[0]} ({self.platform}), "
            f"{self.memory_bytes / 2**30:.1f} GiB usable, {self.cores} host cores\n{versions}\n\n"
            + table([("float32 against float64", "error   ", "limit   ", ""), *rows])
        )


_VERDICTS = {True: "ok", False: "FAILED"}


def doctor() -> Diagnosis:
    """Name the devices that jobs run on, and check the float32 kernels on each against float64.

    It warns when the machine has an NVIDIA card and JAX runs on the CPU all the same.
    """
    devices = devices_in_use()
    checks = _run_checks(len(devices))
    warnings = []
    if devices[0].platform == "cpu" and _has_nvidia_card():
        warnings.append(f"an NVIDIA card is present, but JAX runs on the CPU. {_gpu_remedy()}")
    if not all(check.passed for check in checks):
        warnings.append(
            "a kernel is less accurate on this device than promised, so do not trust its levels. "
            "Set JAX_PLATFORMS=cpu, and report this table."
        )
    return Diagnosis(
        platform=devices[0].platform,
        devices=tuple(device.device_kind for device in devices),
        memory_bytes=device_bytes(devices[0]),
        cores=usable_cores(),
        checks=checks,
        warnings=tuple(warnings),
    )


def _kernels(_: Array, cases: dict[str, Array]) -> dict[str, Values]:
    return {
        "product": matmul(cases["matrix"], cases["matrix"].T),
        "field": array_factor(cases["far"], None, cases["u"]),
        "taper": psl(cases["places"], cases["taper"], aperture=64).psl_db,
        "lattice": lattice_psl(cases["mask"].astype(jnp.float32), main_lobe_u=0.01).psl_db,
    }


def _run_checks(device_count: int) -> tuple[Check, ...]:
    """Each case is one that a known fault spoils: TF32, rounded phases, or int32 overflow."""
    random = np.random.default_rng(0)
    cases = {
        "matrix": random.normal(size=(128, 128)),
        "far": random.uniform(0, 10_000, 64),
        "u": random.uniform(-1, 1, 64),
        "places": np.arange(128) * 0.5,
        "taper": np.kaiser(128, 8.5),
        "mask": random.random(50_021) < 0.5,
    }
    single = {name: values.astype(np.float32) for name, values in cases.items()}
    exact = {name: values.astype(np.float64) for name, values in single.items()}
    found = map_items(_kernels, np.arange(device_count), single, item_bytes=2**26, stage="doctor")

    def check(name: str, key: str, truth: Any, limit: float, unit: str = "") -> Check:
        scale = 1.0 if unit else np.abs(truth).max()
        return Check(name, float(np.abs(found[key] - truth).max() / scale), limit, unit)

    field = np.exp(2j * math.pi * np.outer(exact["u"], exact["far"])).sum(axis=1)
    taper_db = measure(Layout(exact["places"], exact["taper"]), Conditions(), BROADSIDE).psl_db
    line = Layout(np.flatnonzero(exact["mask"]) * 0.5)
    lattice_db = measure(line, Conditions(MainLobe("u", 0.01))).psl_db
    return (
        check("matrix product", "product", exact["matrix"] @ exact["matrix"].T, 5e-6),
        check("field of 10,000 wavelengths", "field", field, 1e-5),
        check(f"PSL of a {taper_db:.0f} dB taper", "taper", taper_db, TOLERANCE_DB, "dB"),
        check("PSL of 50,021 slots", "lattice", lattice_db, TOLERANCE_DB, "dB"),
    )


def _has_nvidia_card() -> bool:
    def is_card(device: Path) -> bool:
        try:
            vendor, kind = ((device / name).read_text("ascii") for name in ("vendor", "class"))
        except OSError:
            return False
        # Class 03 is a display controller; NVIDIA also makes bridges and audio devices.
        return vendor.strip() == _NVIDIA_VENDOR and kind.startswith("0x03")

    return (
        any(map(os.path.exists, _DRIVER_FILES))
        or any(map(is_card, _PCI_DEVICES.glob("*")))
        or shutil.which("nvidia-smi") is not None
    )


def _gpu_remedy() -> str:
    if os.environ.get("JAX_PLATFORMS", "").startswith("cpu"):
        return "JAX_PLATFORMS asks for that; unset it."
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return "CUDA_VISIBLE_DEVICES hides it; unset that."
    return (
        "Install the extra jaxarray[cuda13], or jaxarray[cuda] for CUDA 12 (Linux or WSL), and "
        "check the driver with nvidia-smi."
    )
