"""`jaxarray balance`."""

import argparse

import jaxarray
from jaxarray._cli import engine_options, options

EXAMPLE = "jaxarray balance 109,27,6,54 --plot balance.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `jaxarray.balance`."""
    options.add_set(parser)
    options.add_spacing(parser)
    options.add_main_lobe(parser, "envelope", "envelope or box")
    options.add_criterion(parser, "sum")
    parser.add_argument(
        "--element-on",
        choices=["primary", "complement"],
        help="the subarray that gets the element (default: the one whose level is higher)",
    )
    options.add_scan_band(parser)
    engine_options.add_engine(parser)


def run(args: argparse.Namespace) -> "jaxarray.Result":
    """Balance the set's two subarrays."""
    with engine_options.chosen_engine(args) as engine:
        return jaxarray.balance(
            options.chosen_set(args),
            spacing=args.spacing,
            main_lobe=args.main_lobe,
            criterion=args.criterion,
            element_on=args.element_on,
            engine=engine,
            **options.chosen_scan_band(args),
        )
