"""`jaxarray analyze`."""

import argparse
from pathlib import Path
from typing import Any

import jaxarray
from jaxarray._cli import design_options, options

EXAMPLE = "jaxarray analyze examples/steered.csv --plot pattern.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument(
        "design",
        type=Path,
        metavar="FILE",
        help="a table (CSV, XLSX, .npy, .npz, .mat), a solver's layout, or a saved result",
    )
    options.add_steer(parser, None)
    options.add_main_lobe(parser, "first-null", "envelope or box")
    options.add_conditions(parser, has_lengths=True)
    parser.add_argument(
        "--own-conditions",
        action="store_true",
        help="measure a saved design under the rule, element, scan and band that it was made with",
    )
    file = parser.add_argument_group("reading the file")
    file.add_argument(
        "--unit", help="of lengths that have none (default: wavelengths, or m with --frequency)"
    )
    file.add_argument("--columns", metavar="TITLES", help="as in x_mm,amplitude_db,phase_deg")
    file.add_argument("--sheet", metavar="NAME", help="of a workbook")
    file.add_argument("--subarray", metavar="NAME", help="which array, where the file has several")


def run(args: argparse.Namespace) -> "jaxarray.Result":
    """Run the job."""
    source: Any = design_options.chosen_design(args)
    return jaxarray.analyze(
        source,
        frequency=args.frequency,
        steer_deg=args.steer_deg,
        main_lobe=args.main_lobe,
        unit=args.unit,
        columns=args.columns,
        sheet=args.sheet,
        subarray=args.subarray,
        own_conditions=args.own_conditions,
        **options.chosen_conditions(args),
    )
