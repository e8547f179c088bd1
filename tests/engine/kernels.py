"""Kernels for the engine's tests, in a module that other processes can import."""

import os
import signal
import time
from pathlib import Path

import jax
import numpy as np

from jaxarray._engine.blocks import map_items

COUNT = 61


def noisy_square(index, shared, *, power=2):
    key = jax.random.fold_in(jax.random.key(shared["seed"]), index)
    noise = jax.random.uniform(key, (3,), "float32")
    # A loop whose carry starts from a constant is what shard_map's own checks refuse.
    total = jax.lax.fori_loop(0, 2, lambda _, carry: carry + index, 0)
    return {"value": shared["scale"] * index**power, "noise": noise, "twice": total}


def squares(engine=None, *, scale=0.5, count=COUNT, stage="squares", power=2, **options):
    shared = {"seed": np.int32(7), "scale": np.float64(scale)}
    return map_items(
        noisy_square,
        np.arange(count),
        shared,
        static={"power": power},
        item_bytes=100,
        stage=stage,
        engine=engine,
        **options,
    )


def fatal_once(index, shared, *, marker):
    """Doubles its item. The first process to reach item 40 is killed, as by `kill -9`."""

    def visit(value):
        if value == 40 and not Path(marker).exists():
            Path(marker).write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.004)
        return value

    return 2 * jax.pure_callback(visit, jax.typeof(index), index, vmap_method="sequential")


def doubles(marker, engine):
    static = {"marker": str(marker)}
    items = np.arange(COUNT)
    return map_items(fatal_once, items, static=static, item_bytes=1, stage="twice", engine=engine)
