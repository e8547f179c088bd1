"""Runs blocks on a Dask cluster. A task is pure, so Dask repeats it when its worker dies."""

import contextlib
import dataclasses
import logging
import os
import pickle
import warnings
from typing import Any

import numpy as np

import jaxarray
from jaxarray._core import InputError, healing_kernel_cache, importing, note_devices, noting_devices
from jaxarray._engine.budget import Allowance, Cost
from jaxarray._engine.cluster_watch import watching_workers
from jaxarray._engine.local import Finished, devices_in_use, plan_blocks, run_here
from jaxarray._engine.work import Answers, Rows, Work

CONNECT_SECONDS = 10

_LOOPBACK = "127.0.0.1"
# Enough that a lost or slow worker costs little. There are fewer where blocks are large.
_TASKS_PER_WORKER = 16
# The share of a GPU's memory that JAX takes by default, and the variables that change it.
_GPU_SHARE = 0.75
_SHARE_VARIABLES = ("XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION")
# Tell a worker that we started how many share its host, and how many its devices.
_ON_HOST, _ON_DEVICE = "JAXARRAY_WORKERS_ON_HOST", "JAXARRAY_WORKERS_ON_DEVICE"


def connect(address: str, owned: contextlib.ExitStack) -> Any:
    """A client of the scheduler at `address`, which `owned` closes."""
    try:
        client = _distributed().Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Check that it is running, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    owned.callback(client.close)
    return client


def start(workers: int, owned: contextlib.ExitStack) -> Any:
    """A client of new worker processes that listen on loopback only, which `owned` stops."""
    distributed = _distributed()
    with importing:
        import dask

    unwatched = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    options = {**unwatched, "nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    nannies = {
        name: {"cls": distributed.Nanny, "options": {**options, "env": env}}
        for name, env in enumerate(worker_environments(workers, devices_in_use()))
    }
    scheduler = {"cls": distributed.Scheduler, "options": {**unwatched, "port": 0}}
    # Dask would otherwise write its own thread and allocator limits into our environment.
    with dask.config.set({"distributed.nanny.pre-spawn-environ": {}}):
        cluster = distributed.SpecCluster(nannies, scheduler, silence_logs=logging.CRITICAL)
    owned.callback(cluster.close)
    client = distributed.Client(cluster, set_as_default=False)
    owned.callback(client.close)
    return client


def worker_environments(workers: int, devices: tuple[Any, ...]) -> list[dict[str, str]]:
    """The variables that deal the GPUs among local workers, and divide those that are shared."""
    if devices[0].platform != "gpu":
        return [{_ON_HOST: str(workers), _ON_DEVICE: str(workers)}] * workers
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    cards = [
        visible.split(",")[device.local_hardware_id] if visible else str(device.local_hardware_id)
        for device in devices
    ]
    variable = next(filter(os.environ.get, _SHARE_VARIABLES), _SHARE_VARIABLES[-1])
    whole = float(os.environ.get(variable) or _GPU_SHARE)
    environments = []
    for worker in range(workers):
        first = worker % len(cards)
        sharing = len(range(first, workers, len(cards)))
        environments.append(
            {
                "CUDA_VISIBLE_DEVICES": ",".join(cards[first::workers]),
                variable: f"{whole / sharing:.4f}",
                "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
                _ON_HOST: str(workers),
                _ON_DEVICE: str(sharing),
            }
        )
    return environments


def run_on_cluster(
    client: Any, work: Work, rows: Rows, cost: Cost, memory_bytes: int | None
) -> Finished:
    """Yield these rows' answers a task at a time. A task is one or more of a worker's blocks."""
    distributed = _distributed()
    tasks: dict[Any, Rows] = {}
    watch = contextlib.ExitStack()
    try:
        workers = list(client.nthreads())
        watch.enter_context(watching_workers(client))
        if not workers:
            logging.getLogger("jaxarray").warning("The Dask cluster has no workers yet. Waiting.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would die with its worker; the answer to a task is computed again.
            sent = client.submit(pickle.loads, distributed.protocol.pickle.dumps(work), pure=False)
        # Blocks are sized for a worker's share of the items, so that one does not take them all.
        share = -(-work.count // max(len(workers), 1))
        cost = cost._replace(items=-(-cost.items // max(len(workers), 1)))
        settings = (cost, memory_bytes, jaxarray.__version__)
        places = [{"workers": [one], "allow_other_workers": True} for one in workers] or [{}]
        asked = [
            client.submit(_block_items, sent, share, *settings, pure=False, **p) for p in places
        ]
        block = max(client.gather(asked))
        size = block * max(1, work.count // (block * _TASKS_PER_WORKER * max(len(workers), 2)))
        for first in range(0, len(rows), size):
            part = rows[first : first + size]
            tasks[client.submit(_run_task, sent, part, size, *settings, pure=False)] = part
        for task in distributed.as_completed(list(tasks), loop=client.loop):
            answer, devices = task.result()
            note_devices(*(f"{kind} (Dask worker)" for kind in devices))
            yield tasks.pop(task), answer
            task.release()
    except distributed.KilledWorker:
        raise InputError(
            "several Dask workers died on the same block, most often for lack of memory. "
            "Give them more, or set a lower memory budget."
        ) from None
    except ImportError as error:
        raise InputError(
            f"a Dask worker lacks a package ({error}). Install the same jaxarray on every worker."
        ) from None
    except (OSError, distributed.CancelledError, distributed.client.ClosedClientError) as error:
        raise InputError(
            f"the Dask cluster was lost ({error}). Start it again; with a checkpoint, the run "
            "resumes."
        ) from None
    except RuntimeError as error:
        if "deserialization of the task graph" not in str(error):
            raise
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        raise InputError(
            f"the Dask scheduler cannot read the job{cause}. Install the same jaxarray and Dask "
            "for the scheduler as for every worker."
        ) from None
    finally:
        watch.close()
        for task in tasks:
            task.release()


def _block_items(work: Work, share: int, cost: Cost, memory_bytes: int | None, version: str) -> int:
    """How many items this worker runs at once, when it has `share` of them to do."""
    allowance = _allowance(memory_bytes, version)
    if cost.on_host:
        return 1
    devices = devices_in_use()
    part = dataclasses.replace(work, items=work.take(np.arange(share), share))
    with _own_cache():
        plan = plan_blocks(part, cost, allowance, devices)
    return plan.size * plan.lanes * len(devices)


def _run_task(
    work: Work, rows: Rows, size: int, cost: Cost, memory_bytes: int | None, version: str
) -> tuple[Any, set[str]]:
    """These rows' answers, and the kinds of device that computed them."""
    part = dataclasses.replace(work, items=work.take(rows, size))
    answers, allowance = Answers(part), _allowance(memory_bytes, version)
    with _own_cache(), noting_devices() as devices:
        for done, block in run_here(part, np.arange(len(rows)), cost, allowance):
            answers.add(done, block)
    return answers.tree, devices


def _own_cache() -> contextlib.AbstractContextManager[None]:
    """A worker that we started shares our cache of kernels, and runs nothing else."""
    return healing_kernel_cache() if _ON_HOST in os.environ else contextlib.nullcontext()


def _allowance(memory_bytes: int | None, version: str) -> Allowance:
    if version != jaxarray.__version__:
        raise InputError(
            f"a Dask worker has jaxarray {jaxarray.__version__}, not {version}. "
            "Install the same release on every worker."
        )
    on_host, on_device = (int(os.environ.get(name, 1)) for name in (_ON_HOST, _ON_DEVICE))
    return Allowance(memory_bytes and max(1, memory_bytes // on_device), on_host)


def _distributed() -> Any:
    try:
        with importing:
            import distributed
    except ImportError:
        raise InputError(
            "a cluster needs Dask. Install the extra jaxarray[dask], or dask[distributed]."
        ) from None
    return distributed
