"""The options that say where and how a job's blocks run."""

import argparse
import re
from pathlib import Path

import jaxarray

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?)b?|b)\s*", re.IGNORECASE)


def add_engine(parser: argparse.ArgumentParser) -> None:
    """The options that `chosen_engine` reads."""
    parser.set_defaults(progress=False)
    group = parser.add_argument_group("where it runs")
    group.add_argument(
        "--memory",
        type=_bytes,
        metavar="SIZE",
        help="the most working memory on each device, as in 2GiB (default: chosen for it)",
    )
    group.add_argument(
        "--checkpoint", type=Path, metavar="DIR", help="keep finished blocks here, and resume"
    )
    cluster = group.add_mutually_exclusive_group()
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    cluster.add_argument(
        "--workers", type=int, metavar="N", help="start a Dask cluster of N local processes"
    )


def chosen_engine(args: argparse.Namespace) -> "jaxarray.Engine":
    """The engine that the options of `add_engine` describe."""
    return jaxarray.Engine(
        memory_bytes=args.memory,
        progress=args.progress,
        checkpoint=args.checkpoint,
        scheduler=args.scheduler,
        workers=args.workers,
    )


def _bytes(text: str) -> float:
    match = _SIZE.fullmatch(text)
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} needs a number and a unit, as in 500MB or 2GiB")
    power = "kmgt".index(match[2].lower()) + 1 if match[2] else 0
    return float(match[1]) * float((1024 if match[3] else 1000) ** power)
