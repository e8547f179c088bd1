"""`jaxarray taper`."""

import argparse
import re

import jaxarray
from jaxarray._cli import options

EXAMPLE = "jaxarray taper uuddh 5 --spacing 0.25 --plot taper.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    kinds = ("uudnh", "uuddh", "chebyshev", "taylor", "hybrid")
    parser.add_argument("kind", type=str.lower, choices=kinds)
    parser.add_argument(
        "n",
        metavar="N",
        help="N for uudnh (5N-1 elements) and uuddh (5N-4 slots); the elements for chebyshev and "
        "taylor; for hybrid, its uniform arrays as COUNT:STRIDE, as in 5:3,5:2",
    )
    options.add_spacing(parser, planar=False)
    parser.add_argument(
        "--level", type=float, metavar="DB", help="that chebyshev or taylor aims at (default -30)"
    )
    parser.add_argument("--nbar", type=int, help="of taylor (default 4)")
    options.add_main_lobe(parser, "first-null")
    options.add_conditions(parser)


def run(args: argparse.Namespace) -> "jaxarray.Result":
    """Run the job."""
    shared = {"main_lobe": args.main_lobe, **options.chosen_conditions(args)}
    if args.kind != "hybrid":
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", args.n):
            raise jaxarray.InputError(f"N must be a whole number, not {args.n!r}.")
        return jaxarray.taper(
            args.kind,
            int(args.n),
            spacing=args.spacing,
            level_db=args.level,
            nbar=args.nbar,
            **shared,
        )
    if args.level is not None or args.nbar is not None:
        raise jaxarray.InputError("a hybrid has no level or nbar to set. Leave them out.")
    parts = [re.fullmatch(r" *([0-9]{1,9})(?::([1-9][0-9]{0,8}))? *", p) for p in args.n.split(",")]
    if not all(parts):
        raise jaxarray.InputError(
            f"{args.n!r} is no list of COUNT:STRIDE. Write it as in 5:3,5:2 or 8,12."
        )
    counts = [int(part[1]) for part in parts if part]
    spacings = [int(part[2] or 1) * args.spacing for part in parts if part]
    return jaxarray.hybridize(counts, spacings, **shared)
