"""An H100 as XLA's compiler sees it, and a count of what a compiled program launches.

XLA's CUDA plugin compiles for a described card with no driver present. That gives the real fusions,
loops and temporary memory, but no time. Products are not autotuned, and a sort counts as one launch
though a card takes several passes.
"""

import functools
import logging
import math
import re
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

from benchmarks.tools import Failed

# The engine's default: half of the three quarters of the card that JAX takes.
BUDGET_BYTES = 30 * 2**30

# NVIDIA's figures for the H100 SXM, under the names of XLA's GpuDeviceInfoProto.
_CARD = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 84_929_347_584,
    "memory_bandwidth": 3_352_320_000_000,
    "l2_cache_size": 50 * 2**20,
    "shared_memory_per_core": 228 * 2**10,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 9 }",
}
_FREE = ("parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier")
_INSTRUCTION = re.compile(
    r"^ +(?:ROOT )?%(?P<name>\S+) = (?P<shape>.*?) (?P<kind>[a-z][\w-]*)\(.*", re.M
)


class Launches(NamedTuple):
    """One call's. A loop of unknown length counts as one trip, so then these are lower bounds."""

    count: int = 0
    bytes_written: int = 0
    open_loops: int = 0

    def plus(self, other: "Launches", times: int = 1) -> "Launches":
        """With `other` done this many times more."""
        return Launches(*(a + times * b for a, b in zip(self, other, strict=True)))


@functools.cache
def devices() -> tuple[Any, ...]:
    """One card, which the engine can compile for and nothing can run on."""
    card = " ".join(f"{name}: {value}" for name, value in _CARD.items())
    target = (
        f'gpu_device_info {{ {card} }} platform_name: "CUDA" '
        'device_description_str: "NVIDIA H100 80GB HBM3" '
        "runtime_version { major: 13 } dnn_version_info { major: 9 minor: 7 }"
    )
    # With no card, the plugin logs that it cannot start one.
    logging.getLogger("jax._src.xla_bridge").setLevel(logging.CRITICAL)
    try:
        jax.devices()
        described = topologies.get_topology_desc(
            platform="cuda", target_config=target, topology="1x1x1"
        )
    except (RuntimeError, NotImplementedError) as error:
        raise Failed(
            f"XLA's CUDA compiler is not here ({error}). With Python 3.12, install "
            "benchmarks/h100-requirements.txt, and set JAX_PLATFORMS=cpu."
        ) from None
    return tuple(described.devices)


def launches(hlo: str) -> Launches:
    """Count optimised HLO from its entry, with each loop's body as often as it runs."""
    pieces = re.split(r"^(ENTRY )?%(\S+) \(.*\{$", hlo, flags=re.M)
    bodies = dict(zip(pieces[2::3], pieces[3::3], strict=True))

    def count(computation: str) -> Launches:
        total = Launches()
        for step in _INSTRUCTION.finditer(bodies[computation]):
            if step["kind"] == "while":
                trips = re.search(r'"known_trip_count":\{"n":"(\d+)"', step[0])
                body = count(re.search(r"body=%([\w.-]+)", step[0])[1])
                total = total.plus(body, int(trips[1]) if trips else 1)
                total = total.plus(Launches(open_loops=not trips))
            elif step["kind"] in ("call", "conditional"):
                total = total.plus(
                    max(count(n) for n in re.findall(r"%([\w.-]+)", step[0]) if n in bodies)
                )
            elif step["kind"] not in _FREE:
                in_place = re.search("dynamic.update", step["name"])
                total = total.plus(Launches(1, 0 if in_place else _bytes(step["shape"])))
        return total

    return count(pieces[pieces.index("ENTRY ") + 1])


def _bytes(shape: str) -> int:
    return sum(
        int(bits or 8) // 8 * math.prod(int(side) for side in re.findall(r"\d+", sides))
        for bits, sides in re.findall(r"[a-z](\d*)\[([\d,]*)\]", shape)
    )
