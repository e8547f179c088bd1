"""The command line. It parses, calls a job and prints; it computes nothing.

Each command is a module with `EXAMPLE`, `add_arguments(parser)` and `run(args) -> Result`. Those
modules reach jobs through the lazy `jaxarray` namespace, so `--help` imports neither JAX nor NumPy.
"""

import argparse
import importlib
import json
import os
import sys
from collections.abc import Sequence

import jaxarray

COMMANDS = {
    "sets": "list the almost difference sets at or near a size",
    "sweep": "evaluate both subarrays at every cyclic shift of a set",
    "balance": "find the element that brings two subarrays' levels together",
    "bounds": "give a set's a-priori bounds",
    "smallest-sets": "list the smallest sets that meet a level",
    "fit-bounds": "derive the bounds' constants by Monte Carlo",
    "interleave": "search for two subarrays that share a lattice",
    "thin": "search for one thinned array on a lattice",
    "place": "search for free positions in one band",
    "dualband": "search for two bands' positions on one line",
    "taper": "build an amplitude taper",
    "taper-search": "trade side lobes against directivity and amplitude levels",
    "analyze": "measure a layout from a file",
    "tolerance": "simulate errors in a design",
    "coupling": "apply mutual coupling to a design",
    "export": "write a design for another program",
    "doctor": "name the device in use and check the kernels on it",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words[0] if words else None).parse_args(words or ["--help"])
    try:
        return _run(args)
    except jaxarray.InputError as error:
        print(f"jaxarray {args.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"jaxarray {args.command}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would fail again flushing stdout at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jaxarray",
        description="Design antenna arrays that share one aperture, to the true side-lobe peak.",
        epilog="example:\n  jaxarray sweep 701,175,43,350 --plot sweep.png",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=jaxarray.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name == chosen:
            module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.epilog = f"example:\n  {module.EXAMPLE}"
            command.set_defaults(run=module.run, plot=None)
            output = command.add_argument_group("output")
            output.add_argument("--json", action="store_true", help="print one JSON object")
            output.add_argument("--out", metavar="FILE", help="save the full result")
            if getattr(module, "PLOTS", True):
                output.add_argument("--plot", metavar="FILE", help="draw it as PNG, SVG or PDF")
    return parser


def _run(args: argparse.Namespace) -> int:
    from jaxarray._cli import process

    process.check_outputs(args)
    process.use_compilation_cache()
    process.skip_last_collection()
    with process.single_interrupts():
        result = args.run(args)
    try:
        if args.out is not None:
            jaxarray.save(result, args.out)
        if args.plot is not None:
            jaxarray.plot(result, args.plot)
    finally:
        # The answer is printed even where a file could not be written.
        process.write(json.dumps(result.to_json(), allow_nan=False) if args.json else str(result))
    return int(getattr(result, "exit_status", 0))
