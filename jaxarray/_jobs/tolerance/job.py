"""Monte Carlo of a design's side lobes under the errors of real parts."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from jaxarray._backend import PRECISIONS
from jaxarray._core import InputError, checks, units
from jaxarray._engine import Engine
from jaxarray._jobs.designs import DesignSource, open_design
from jaxarray._jobs.held_conditions import gauge_for
from jaxarray._jobs.tolerance.errors import Errors, Nominal, quantized, scattered_share, stream_of
from jaxarray._jobs.tolerance.result import ArrayTolerance, Tolerance
from jaxarray._jobs.tolerance.trials import ENVELOPE_TRIALS, run_envelope, run_trials
from jaxarray._measure import Gauge, half_samples, thinned_out
from jaxarray._model import Element, Layout, ScanBand, driven_elements, element_input

MAX_TRIALS = 10**7
MAX_POSITION_ERROR = 1.0


def tolerance(
    design: DesignSource,
    *,
    amplitude_db: float = 0.0,
    phase_deg: float = 0.0,
    position: float | str = 0.0,
    bits: int | None = None,
    dither: bool = False,
    failure_rate: float = 0.0,
    spec_db: float | None = None,
    trials: int = 1000,
    seed: int = 0,
    subarray: str | None = None,
    steer_deg: float = 0.0,
    main_lobe: str | None = None,
    scan_deg: float | None = None,
    bandwidth: float | None = None,
    element: str | Element | None = None,
    frequency: str | float | None = None,
    precision: str = "float32",
    engine: Engine | None = None,
) -> Tolerance:
    """Build a design many times with random errors, and measure each copy's true peak.

    Args:
        design: the result of a job that designs arrays, a `Layout`, or a layout file.
        amplitude_db: the rms of a normal error in each element's gain.
        phase_deg: the rms of a normal error in its phase.
        position: the rms of a normal error along each axis of the array: in wavelengths, or text
            with a unit, such as "0.2mm".
        bits: round each phase to the states of a phase shifter with this many bits.
        dither: give each shifter a random, calibrated offset, so that its rounding error is
            uniform and independent of the others'.
        failure_rate: the chance that an element radiates nothing.
        spec_db: report the yield against this PSL.
        trials: how many copies to build.
        seed: of the random numbers.
        subarray: take only the array of this name.
        steer_deg: first steer the beam by this angle, toward x.
        main_lobe: the rule; by default the design's own, or else first-null.
        scan_deg: as in `sweep`; by default the design's own.
        bandwidth: likewise.
        element: likewise.
        frequency: such as "10GHz", for lengths in physical units.
        precision: "float32" or "float64".
        engine: where and how to run.
    """
    inputs: dict[str, Any] = {
        "amplitude_db": checks.number("amplitude error", amplitude_db, least=0, most=20),
        "phase_deg": checks.number("phase error", phase_deg, least=0, most=180),
        "position": position if isinstance(position, str) else _in_wavelengths(position, None),
        "bits": None if bits is None else checks.integer("bits", bits, most=24),
        "dither": bool(dither),
        "failure_rate": checks.number("failure rate", failure_rate, least=0),
        "spec_db": None if spec_db is None else checks.number("spec", spec_db),
        "trials": checks.integer("trials", trials, most=MAX_TRIALS),
        "seed": checks.seed(seed),
        "steer_deg": checks.number("steer", steer_deg, least=-90, most=90),
        "precision": checks.choice("precision", precision, PRECISIONS),
    }
    if failure_rate >= 1:
        raise InputError(
            f"failure rate is {failure_rate:g}, but it is a chance. For 2%, give 0.02."
        )
    if spec_db is not None and spec_db > 0:
        raise InputError(f"spec is {spec_db:g} dB, but levels are negative. Give -{spec_db:g}.")
    if dither and bits is None:
        raise InputError("dither applies to phase shifters. Give their bits too.")
    if not (amplitude_db or phase_deg or position or bits or failure_rate):
        raise InputError(
            "no error is given. Give an amplitude, phase or position error, phase-shifter bits or "
            "a failure rate, as in --amplitude-db 0.5 --phase-deg 5."
        )

    layouts, source, notes = open_design(design, subarray, frequency)
    conditions: dict[str, Any] = {
        "main_lobe": main_lobe,
        "scan_deg": scan_deg,
        "bandwidth": bandwidth,
        "element": element,
    }
    warnings, cases = list(notes), {}
    for name, layout in layouts.items():
        gauge = gauge_for(source, name, layout, **conditions)
        layout, gauge = gauge.steered(layout, steer_deg)
        errors = Errors(
            amplitude_db=float(amplitude_db),
            phase_turns=float(phase_deg) / 360,
            step_turns=0.5**bits if bits and dither else 0.0,
            position=_in_wavelengths(position, layout.wavelength_m),
            failure=float(failure_rate),
        )
        cases[name] = layout, gauge, errors

    arrays = {}
    for name, (layout, gauge, errors) in cases.items():
        weights = layout.weights if bits is None or dither else quantized(layout.weights, bits)
        if bits and not dither and np.allclose(weights, layout.weights, rtol=1e-7, atol=0):
            warnings.append(
                f"the phases of the {name} lie on the shifters' states, so {bits} bits add no "
                "error. Use --steer for one beam, or --dither for the error over all beams."
            )
        arrays[name], lost = _simulate(
            name, layout, weights, gauge, errors, trials, seed, precision, engine
        )
        warnings += gauge.hidden_lobe(layout, name, arrays[name].nominal_psl_db)
        if lost:
            warnings.append(f"{lost:,} trials of the {name} form no beam, and count as 0 dB.")
    gauges = {name: gauge for name, (_, gauge, _) in cases.items()}
    inputs |= {
        "subarray": subarray,
        "main_lobe": main_lobe,
        "scan_deg": {name: gauge.scan_band.scan_deg for name, gauge in gauges.items()},
        "bandwidth": {name: gauge.scan_band.bandwidth for name, gauge in gauges.items()},
        "element": {name: element_input(gauge.element) for name, gauge in gauges.items()},
        "frequency": None if frequency is None else units.frequency_hz(frequency),
    }
    spec_db = None if spec_db is None else float(spec_db)
    return Tolerance(arrays, spec_db, inputs=inputs, warnings=tuple(warnings))


def _simulate(
    name: str,
    layout: Layout,
    commanded: np.ndarray,
    gauge: Gauge,
    errors: Errors,
    trials: int,
    seed: int,
    precision: str,
    engine: Engine | None,
) -> tuple[ArrayTolerance, int]:
    """One array's trials, and how many of them lost the beam."""
    positions, weights, scale = driven_elements(layout)
    ideal = Layout(positions, weights)
    peak = gauge.nominal_peak(ideal, name)
    sent = commanded[layout.weights != 0] / scale
    nominal = Nominal(positions, sent, errors, np.int32(seed), stream_of(name))

    deep = peak.psl_db < -30
    run = functools.partial(run_trials, deep=deep, precision=precision, engine=engine)
    peaks = run(name, nominal, gauge, trials=trials)
    formed = np.isfinite(peaks.psl_db)
    peaks = peaks._replace(
        psl_db=np.where(formed, peaks.psl_db, 0), beam_field=np.nan_to_num(peaks.beam_field)
    )
    half = half_samples(ideal)
    envelope = run_envelope(
        name, nominal, gauge, peaks, half=half, precision=precision, engine=engine
    )
    gain_db = gauge.element_db(half)
    u, curves = thinned_out(
        gauge.cuts_db(ideal, peak.beam_field, half), *(curve + gain_db for curve in envelope)
    )
    moved = peaks.beam[formed] - peak[2]
    if gauge.scan_band.scan_deg and gauge.element is not None and not layout.planar:
        # The worst beam of a scan squints to either side, so the design's own beam is followed.
        own = dataclasses.replace(gauge, scan_band=ScanBand())
        count = min(trials, ENVELOPE_TRIALS)
        unscanned = run(f"{name}, unscanned", nominal, own, trials=count)
        moved = unscanned.beam[formed[:count]] - own.peak(ideal)[2]
    spent = np.sum(np.abs(ideal.weights) ** 2) / peak.beam_field**2
    record = ArrayTolerance(
        gauge.rule_text,
        float(peak.psl_db),
        peaks.psl_db,
        -float(units.power_db(np.mean(peaks.beam_field**2) / peak.beam_field**2)),
        math.sqrt(np.sum(moved**2) / len(moved)) if len(moved) else math.nan,
        float(units.power_db(scattered_share(errors, 0.0) * spent)),
        gauge.edge_u,
        u,
        *curves,
    )
    return record, int((~formed).sum())


def _in_wavelengths(position: float | str, wavelength_m: float | None) -> float:
    if isinstance(position, str):
        length_m = units.length_m(position, "position error")
        if wavelength_m is None:
            raise InputError(
                f"a position error of {position} needs a frequency. Give one, as in "
                "--frequency 10GHz, or give the error in wavelengths."
            )
        position = length_m / wavelength_m
    return checks.number(
        "position error in wavelengths", position, least=0, most=MAX_POSITION_ERROR
    )
