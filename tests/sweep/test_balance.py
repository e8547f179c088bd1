import numpy as np
import pytest

import jaxarray
from jaxarray import InputError
from jaxarray._jobs.sweep.exponents import ExponentTrial, seek
from jaxarray._model.design import Design
from jaxarray.pattern import Cosine
from tests import reference_planar
from tests.reference import envelope_edge_u, true_psl_db


@pytest.mark.parametrize(
    ("name", "least", "most"), [("106,52,25,78", 0.05, 0.5), ("109,27,6,54", 290, 310)]
)
def test_the_papers_lines_come_level(name, least, most):
    found = jaxarray.balance(name)
    assert found.element_on == "primary"
    assert least < found.exponent < most
    mask = found.sweep.mask
    levels = [
        true_psl_db(np.flatnonzero(part) / 2, None, envelope_edge_u(part, 0.5), exponent=exponent)
        for part, exponent in [(mask, found.exponent), (~mask, 0)]
    ]
    assert levels[0] == pytest.approx(levels[1], abs=0.005)
    assert found.gap_db == pytest.approx(levels[0] - levels[1], abs=0.002)
    assert abs(found.psl_db[0, 0] - found.psl_db[0, 1]) > 0.2


@pytest.mark.slow
def test_a_plane_comes_level_and_is_drawn():
    found = jaxarray.balance("7x7")
    mask, element = found.sweep.mask, reference_planar.cosine(found.exponent)
    primary = reference_planar.mask_lobe(mask, (0.5, 0.5), "envelope", element)
    complement = reference_planar.mask_lobe(~mask, (0.5, 0.5), "envelope")
    assert found.exponent > 0
    assert primary.psl_db == pytest.approx(complement.psl_db, abs=0.005)
    assert sum(len(axes.images) for axes in jaxarray.plot(found).axes) == 2


def test_the_element_goes_to_the_higher_subarray():
    sparse = jaxarray.balance("109,27,6,54")
    dense = jaxarray.balance(sparse.sweep.set.complement())
    assert dense.element_on == "complement"
    assert dense.exponent == pytest.approx(sparse.exponent, rel=0.01)
    assert isinstance(dense, Design)
    assert dense.element_patterns() == {"primary": None, "complement": Cosine(dense.exponent)}


def test_levels_that_never_meet_are_warned_of():
    found = jaxarray.balance("109,27,6,54", element_on="complement")
    assert abs(found.gap_db) > 5
    assert "no exponent tried" in found.warnings[0]


def test_a_scan_keeps_the_exponent_to_one_that_reaches_every_beam():
    found = jaxarray.balance("109,27,6,54", spacing=0.4, scan_deg=90)
    assert found.exponents.tolist() == [0]
    assert "no exponent tried" in found.warnings[0]


def sought(gaps_db, switch, batch=1, batches=None):
    """The search on two shifts with the given gaps, of which the second is best from `switch`."""

    def attempt(exponents):
        if batches is not None:
            batches.append(exponents)
        return [ExponentTrial(m, int(m >= switch), None, np.array(gaps_db(m))) for m in exponents]

    return seek(attempt, [1, 4, 16], *attempt([0.0]), batch)


def test_batches_take_the_same_path_in_fewer_calls():
    singly, together = [], []
    paths = [
        [trial.exponent for trial in sought(lambda m: [7.3 - m] * 2, 99, *how)]
        for how in ((1, singly), (7, together))
    ]
    assert paths[0] == paths[1]
    assert 2 * len(together) < len(singly)


def test_the_search_finds_a_meeting_that_a_jump_undoes():
    trials = sought(lambda m: [1.3 - m, 9 - m], switch=1.5)
    assert next(t.exponent for t in trials if abs(t.gap_db) <= 0.002) == pytest.approx(
        1.3, abs=0.01
    )


def test_the_search_closes_in_on_a_jump_and_ends():
    trials = sought(lambda m: [1.0, -0.3], switch=2.5)
    assert max(t.exponent for t in trials if t.gap_db > 0) == pytest.approx(2.5, rel=0.01)
    assert len(trials) < 15


def test_the_command_prints_saves_draws_and_agrees_with_sweep(cli, tmp_path):
    out, plot = tmp_path / "balance.json", tmp_path / "balance.svg"
    printed = cli("balance", "109,27,6,54", "--json", "--out", out, "--plot", plot).json
    loaded = jaxarray.load(out)
    assert loaded.to_json() == printed
    assert "<svg" in plot.read_text(encoding="utf-8")
    element = f"cos:{printed['exponent']}"
    assert f"Element {element} on the primary" in str(loaded)
    swept = cli("sweep", "109,27,6,54", "--element", element, "--element-on", "primary", "--json")
    assert swept.json["best"] == printed["best"]


@pytest.mark.slow
def test_a_checkpoint_holds_every_sweep_of_the_search(tmp_path, stages):
    with jaxarray.Engine(checkpoint=tmp_path) as engine:
        found = jaxarray.balance("7x7", engine=engine)
    assert abs(found.gap_db) < 0.01
    stages.clear()
    assert (
        jaxarray.balance("7x7", engine=jaxarray.Engine(checkpoint=tmp_path)).exponent
        == found.exponent
    )
    assert not stages


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"element_on": "both"}, "element_on"), ({"scan_deg": 95}, "past 90")],
)
def test_bad_input(options, cause):
    with pytest.raises(InputError, match=cause):
        jaxarray.balance(109, **options)


def test_an_element_too_large_for_its_slot_is_named():
    assert "5.5° wide at half power" in jaxarray.balance("109,27,6,54").warnings[-1]
