"""The retry after an allocation that really fails."""

import json
import subprocess
import sys
import threading
from pathlib import Path

import jax
import numpy as np
import pytest

from jaxarray import InputError
from jaxarray._engine import budget, local, map_items

# An item takes 64 MiB, and a block has 8. After the first block the process may grow by only 5.
SQUEEZED = """
import json, resource
import jax, jax.numpy as jnp, numpy as np, psutil
from jaxarray._engine import budget, local
from jaxarray._engine.work import Work

# A failure in the call itself, and not on reading its answer, is the one that is a ValueError.
jax.config.update("jax_cpu_enable_async_dispatch", False)
budget.usable_cores = lambda: 1
errors, is_out_of_memory = [], local._is_out_of_memory
local._is_out_of_memory = lambda error: errors.append(repr(error)) or is_out_of_memory(error)

def spectrum(item, shared):
    return jnp.fft.fft(jnp.full((2**14, 2**8), item, "complex64"))[item, 0].real

work = Work(spectrum, (), np.arange(16, dtype=np.int32), None, "float32")
cost = budget.Cost(16, budget.CPU_BLOCK_BYTES // 8)
# XLA ends the process if its compiler runs out, so the smaller blocks are compiled beforehand.
for size in (4, 2, 1):
    local.compile_block(work, size, local.devices_in_use())
blocks = []
for rows, block in local.run_here(work, np.arange(16), cost, budget.Allowance()):
    blocks.append(block[: len(rows)].tolist())
    if len(blocks) == 1:
        room = psutil.Process().memory_info().vms + 5 * 2**26
        resource.setrlimit(resource.RLIMIT_AS, (room, resource.getrlimit(resource.RLIMIT_AS)[1]))
print(json.dumps([blocks, errors]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
@pytest.mark.skipif(jax.default_backend() != "cpu", reason="the limit is on the host's memory")
def test_blocks_are_halved_when_memory_runs_out_after_the_first():
    root = Path(__file__).parents[2]
    blocks, errors = json.loads(subprocess.check_output([sys.executable, "-c", SQUEEZED], cwd=root))
    assert len(blocks[0]) == 8
    assert max(map(len, blocks[1:])) <= 4
    assert "RESOURCE_EXHAUSTED" in errors[0]
    np.testing.assert_allclose(np.concatenate(blocks), 256 * np.arange(16), atol=1e-2)


def test_numpy_runs_fewer_items_at_once_when_memory_runs_out(monkeypatch):
    monkeypatch.setattr(budget, "usable_cores", lambda: 2)

    def vast_beside_others(item, shared):
        in_lane = threading.current_thread().name.startswith("jaxarray")
        return np.zeros(2**60 if in_lane or shared else 1, np.uint8)[0] + item

    how = {"item_bytes": 1, "host_seconds": 0, "stage": "vast"}
    assert map_items(vast_beside_others, np.arange(3), False, **how).tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="memory ran out on cpu"):
        map_items(vast_beside_others, np.arange(3), True, **how)


def test_cuffts_failure_to_plan_counts_as_no_memory():
    """The words are those of XLA's fft_thunk.cc, which only a card can reach."""
    assert local._is_out_of_memory(
        jax.errors.JaxRuntimeError(
            "INTERNAL: RET_CHECK failure (fft_thunk.cc:201) fft_plan != nullptr "
            "Failed to create cuFFT batched plan with scratch allocator"
        )
    )
    assert not local._is_out_of_memory(ValueError("INTERNAL: Failed to create a stream"))
