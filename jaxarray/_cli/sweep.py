"""`jaxarray sweep`."""

import argparse

import jaxarray
from jaxarray._cli import engine_options, options

EXAMPLE = "jaxarray sweep 701,175,43,350 --plot sweep.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `jaxarray.sweep`."""
    options.add_set(parser)
    options.add_spacing(parser)
    options.add_main_lobe(parser, "envelope", "envelope or box")
    options.add_criterion(parser, "sum")
    options.add_conditions(parser)
    parser.add_argument(
        "--element-on",
        choices=["both", "primary", "complement"],
        default="both",
        help="the subarray that has the element (default both)",
    )
    parser.add_argument(
        "--best-only", action="store_true", help="find the best shift, and no level of the others"
    )
    parser.add_argument(
        "--decimations",
        action="store_true",
        help="also sweep the set's decimations, and the catalogue's other sets of its size",
    )
    options.add_precision(parser)
    engine_options.add_engine(parser)


def run(args: argparse.Namespace) -> "jaxarray.Result":
    """Sweep the set."""
    with engine_options.chosen_engine(args) as engine:
        return jaxarray.sweep(
            options.chosen_set(args),
            spacing=args.spacing,
            main_lobe=args.main_lobe,
            criterion=args.criterion,
            element_on=args.element_on,
            best_only=args.best_only,
            decimations=args.decimations,
            precision=args.precision,
            engine=engine,
            **options.chosen_conditions(args),
        )
