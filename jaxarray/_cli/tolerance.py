"""`jaxarray tolerance`."""

import argparse

import jaxarray
from jaxarray._cli import design_options, engine_options, options

EXAMPLE = "jaxarray tolerance examples/steered.csv --amplitude-db 0.5 --phase-deg 5 --spec -18"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The design, its errors and the trials."""
    design_options.add_design(parser)
    errors = parser.add_argument_group("errors of each element")
    errors.add_argument("--amplitude-db", type=float, default=0.0, metavar="DB", help="rms")
    errors.add_argument("--phase-deg", type=float, default=0.0, metavar="DEG", help="rms")
    errors.add_argument(
        "--position",
        type=_number_or_text,
        default=0.0,
        metavar="LENGTH",
        help="rms on each axis: in wavelengths, or with a unit, as in 0.2mm",
    )
    errors.add_argument("--bits", type=int, help="of the phase shifters, which round each phase")
    errors.add_argument(
        "--dither", action="store_true", help="make the rounding errors uniform and independent"
    )
    errors.add_argument(
        "--failure-rate", type=float, default=0.0, metavar="P", help="its chance of being dead"
    )
    parser.add_argument("--spec", type=float, metavar="DB", help="give the yield against this PSL")
    options.add_trials(parser, "copies to build", 1000)
    options.add_seed(parser)
    design_options.add_measurement(parser)
    options.add_scan_band(parser, None)
    options.add_precision(parser)
    engine_options.add_engine(parser)


def run(args: argparse.Namespace) -> "jaxarray.Result":
    """Run the trials."""
    with engine_options.chosen_engine(args) as engine:
        return jaxarray.tolerance(
            design_options.chosen_design(args),
            amplitude_db=args.amplitude_db,
            phase_deg=args.phase_deg,
            position=args.position,
            bits=args.bits,
            dither=args.dither,
            failure_rate=args.failure_rate,
            spec_db=args.spec,
            trials=args.trials,
            seed=args.seed,
            precision=args.precision,
            engine=engine,
            **options.chosen_scan_band(args),
            **design_options.chosen_measurement(args),
        )


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
