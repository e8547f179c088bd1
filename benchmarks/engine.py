"""One sweep on devices, on a cluster and after a kill.

The same sweep of every shift runs in four ways. The cluster is two Dask worker processes, one of
which gets `kill -9` while it holds tasks. The checkpointed run is the command line, which gets
`kill -9` once it has saved some blocks; one of those is then cut to half its length, and the run is
resumed on four devices under another memory budget. Differences are the greatest over every shift
and both subarrays, against the first row. The target is the same winner and 0.001 dB.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import jaxarray
from benchmarks.tools import table

FOUR_DEVICES = {"XLA_FLAGS": "--xla_force_host_platform_device_count=4", "JAX_PLATFORMS": "cpu"}


def command(
    size: int, *options: Any, env: dict[str, str] | None = None, stdout: int = subprocess.PIPE
) -> subprocess.Popen[bytes]:
    """Start `jaxarray sweep`."""
    words = [sys.executable, "-m", "jaxarray", "sweep", size, "--json", *options]
    return subprocess.Popen(map(str, words), stdout=stdout, env=os.environ | (env or {}))


def answer(process: subprocess.Popen[bytes]) -> dict[str, Any]:
    """What a command printed."""
    return json.loads(process.communicate()[0])


def with_a_worker_killed(size: int) -> tuple[str, dict[str, Any]]:
    """Sweep on two workers, and kill one that has both finished and waiting tasks."""
    with jaxarray.Engine(workers=2) as engine, ThreadPoolExecutor(1) as pool:
        client = engine._session.client()
        address, victim = next(iter(client.run(os.getpid).items()))
        sweep = pool.submit(jaxarray.sweep, size, engine=engine)

        def work(dask_worker: Any) -> tuple[int, int]:
            state = dask_worker.state
            return state.executed_count, len(state.executing) + len(state.ready)

        finished = held = 0
        while finished < 3 or not held:
            if sweep.done():
                sweep.result()
                raise RuntimeError("the sweep ended before a worker could be killed")
            time.sleep(0.005)
            finished, held = client.run(work, workers=[address])[address]
        os.kill(victim, signal.SIGKILL)
        return f"2 Dask workers, one killed after {finished} tasks", sweep.result().to_json()


def killed_and_resumed(size: int) -> tuple[str, dict[str, Any]]:
    """Kill a checkpointed run, damage a block, and resume."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A run that finished would wait for ever on a pipe that is not read.
        options = "--checkpoint", folder, "--memory", "4MB"
        with command(size, *options, stdout=subprocess.DEVNULL) as first:
            while len(list(folder.rglob("*.npz"))) < 12 and first.poll() is None:
                time.sleep(0.002)
            first.kill()
        if first.returncode != -signal.SIGKILL:
            raise RuntimeError("the sweep ended before it could be killed")
        blocks = sorted(folder.rglob("*.npz"))
        os.truncate(blocks[0], blocks[0].stat().st_size // 2)
        kept = sum(len(np.load(block)["rows"]) for block in blocks[1:])
        resumed = answer(command(size, "--checkpoint", folder, env=FOUR_DEVICES))
        total = sum(len(np.load(b)["rows"]) for b in folder.rglob("*.npz") if zipfile.is_zipfile(b))
    return f"killed with {kept:,} of {total:,} items intact, then resumed", resumed


def run(quick: bool) -> str:
    """Run the sweep each way."""
    size = 50_021 if quick else 100_003
    runs = [
        ("1 device", jaxarray.sweep(size).to_json()),
        ("4 CPU devices", answer(command(size, env=FOUR_DEVICES))),
        with_a_worker_killed(size),
        killed_and_resumed(size),
    ]
    levels = [np.array(list(result["psl_db"].values())) for _, result in runs]
    rows = [
        [name, result["best"]["shift"], f"{np.abs(found - levels[0]).max():.1e}"]
        for (name, result), found in zip(runs, levels, strict=True)
    ]
    return table([f"N = {size:,}", "Best shift", "Difference (dB)"], rows)
