"""A hardware job starts from the very level that the design's own job reported."""

from pathlib import Path

import numpy as np
import pytest

import jaxarray
from jaxarray._jobs.designs import open_design
from tests.reference import true_psl_db

EXAMPLES = Path(__file__).parents[2] / "examples"


def levels(design):
    layouts, source, _ = open_design(design)
    return [gauge_for(source, name, one).peak(one).psl_db for name, one in layouts.items()]


def test_a_sweep_keeps_its_edges_scan_and_elements():
    sweep = jaxarray.sweep("30,15,7,22", scan_deg=20, element="cos:2", element_on="primary")
    expected = [sweep.best.primary.psl_db, sweep.best.complement.psl_db]
    assert levels(sweep) == pytest.approx(expected, abs=1e-6)
    assert "one of each" in jaxarray.coupling(sweep, top=1).warnings[-1]


def test_an_analysis_keeps_its_beam_and_its_tabulated_element(tmp_path):
    element = jaxarray.read_element(EXAMPLES / "element.csv")
    analysis = jaxarray.analyze(EXAMPLES / "steered.csv", element=element, main_lobe="u=0.2")
    jaxarray.save(analysis, tmp_path / "analysis.json")
    assert levels(jaxarray.load(tmp_path / "analysis.json")) == pytest.approx([analysis.psl_db])


def test_a_taper_keeps_its_level():
    taper = jaxarray.taper("uudnh", 8)
    assert levels(taper) == pytest.approx([taper.psl_db], abs=1e-3)


def test_only_a_pair_takes_first_null_on_a_plane_for_the_filled_box():
    mask = np.outer(*[[0, 1, 1, 1, 1, 0]] * 2).astype(bool)

    class Thinned:
        def __init__(self):
            self.mask, self.inputs = mask, {"spacing": 0.5}

        def layouts(self):
            return {"array": jaxarray.Layout(0.5 * np.argwhere(mask))}

        def main_lobes(self):
            return {"array": "first-null"}

    assert levels(Thinned()) == pytest.approx([true_psl_db(np.arange(4) * 0.5)], abs=1e-3)


def test_each_band_keeps_its_own_conditions():
    class TwoBands:
        def __init__(self):
            self.inputs = {"scan_deg": {"low": 0.0, "high": 90.0}}

        def layouts(self):
            return dict.fromkeys(("low", "high"), jaxarray.Layout(np.arange(16) * 0.5))

        def main_lobes(self):
            return dict.fromkeys(("low", "high"), "first-null")

    assert levels(TwoBands()) == pytest.approx([-13.1468, 0], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["envelope", "first-null"])
def test_a_planar_interleaving_keeps_its_held_region(rule):
    pair = jaxarray.interleave(
        "6x8", count=20, spacing=(0.5, 0.55), main_lobe=rule, criterion="sum", rounds=1, trials=2
    )
    expected = pytest.approx([pair.primary.psl_db, pair.complement.psl_db], abs=1e-6)
    assert levels(pair) == expected
    coupled = jaxarray.coupling(pair)
    assert levels(coupled) == expected
    assert any("dipole's own pattern" in warning for warning in coupled.warnings)
    assert f"lattice's {rule} region" in jaxarray.analyze(pair, subarray="primary").warnings[0]


@pytest.mark.slow
def test_a_report_names_the_scan_and_the_element():
    taper = jaxarray.taper("uudnh", 4, scan_deg=20, element="cos:2")
    assert "main lobe first-null, element cos:2, scan ±20°" in str(taper)
    assert "element cos:2, scan ±20°" in str(jaxarray.analyze(taper, scan_deg=20, element="cos:2"))
    rows = [row.split() for row in str(jaxarray.tolerance(taper, bits=4, trials=2)).splitlines()]
    assert ["scan", "(deg)", "20"] in rows
    assert ["element", "cos:2"] in rows
