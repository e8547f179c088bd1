from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import jaxarray
from jaxarray import InputError, Layout
from jaxarray._jobs.coupling.dipoles import dipole_ports, mutual_impedance_ohm
from tests.reference import envelope_edge_u, true_psl_db
from tests.reference_planar import mask_outline, true_lobe

PAIR_FILE = Path(__file__).parents[2] / "examples" / "pair.csv"
MASK = np.array([1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0, 0, 1, 0], bool)
X = 0.5 * np.arange(MASK.size)
PAIR = {"primary": Layout(X[MASK]), "complement": Layout(X[~MASK])}


def induced_ohm(across, along=0.0):
    """One dipole's near field, integrated numerically along the other's current."""

    def integrand(z):
        tips = np.hypot(max(across, 1e-7), z + along - np.array([-0.25, 0.25]))
        return 29.9792j * (np.exp(-2j * np.pi * tips) / tips).sum() * np.cos(2 * np.pi * z)

    return quad(integrand, -0.25, 0.25, complex_func=True, limit=200)[0]


def impedances(positions):
    plane = positions if positions.ndim == 2 else np.outer(positions, [1, 0])
    offsets, back = np.unique(np.abs(plane[:, None] - plane).reshape(-1, 2), 0, 1, axis=0)
    return np.array([induced_ohm(*offset) for offset in offsets])[back].reshape(len(plane), -1)


def circuit(matrix, volts, load):
    """The currents that generators drive through their own impedance and the antennas'."""
    return np.linalg.solve(matrix + load * np.eye(len(matrix)), volts)


def write(path, matrix, kind="S", ohms=50):
    rows = (" ".join(f"{value.real:.12g} {value.imag:.12g}" for value in row) for row in matrix)
    path.write_text(f"# GHz {kind} RI R {ohms}\n10 " + "\n".join(rows) + "\n")
    return path


@pytest.fixture(scope="module")
def sweep():
    return jaxarray.sweep("30,15,7,22")


def test_dipoles_agree_with_the_textbook():
    found = mutual_impedance_ohm(np.array([0, 0.5, 1.0, 0]), np.array([0, 0, 0, 0.5]))
    np.testing.assert_allclose(
        found, [73.1 + 42.5j, -12.5 - 29.9j, 4 + 17.7j, 26.4 + 20.2j], 0, 0.06
    )


@given(across=st.floats(0.01, 20), along=st.floats(-5, 5))
def test_dipoles_agree_with_the_integral(across, along):
    found = mutual_impedance_ohm(np.array(across), np.array(along))
    assert found == pytest.approx(induced_ohm(across, along), abs=1e-3)


@given(gaps=st.lists(st.floats(0.05, 2), min_size=1, max_size=8), load=st.floats(5, 500))
def test_dipoles_radiate_the_power_that_does_not_return(gaps, load):
    x = np.cumsum([0, *gaps])
    scattering = dipole_ports(x, complex(load)).scattering
    currents = (np.eye(x.size) - scattering)[:, 0] / np.sqrt(load)
    cos, share = np.polynomial.legendre.leggauss(120)
    u = np.outer(
        np.sqrt(1 - cos**2), np.cos(np.linspace(0, np.pi, 120, endpoint=False) + np.pi / 240)
    )
    factor = (np.abs(np.exp(2j * np.pi * u[..., None] * x) @ currents) ** 2).mean(axis=1)
    radiated = 59.9585 * share @ (factor * np.cos(np.pi / 2 * cos) ** 2 / (1 - cos**2))
    assert radiated + np.sum(np.abs(scattering[:, 0]) ** 2) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("load", "steer_deg"), [(None, 0), (50, 25), (60 + 20j, -40)])
def test_a_pair_follows_the_circuit(load, steer_deg):
    result = jaxarray.coupling(PAIR, impedance_ohm=load, steer_deg=steer_deg)
    matrix, beam_u = impedances(X), np.sin(np.radians(steer_deg))
    load = load or matrix[0, 0].conj()
    steering = np.exp(-2j * np.pi * X * beam_u)
    for name, mask in (("primary", MASK), ("complement", ~MASK)):
        array, currents = result.arrays[name], circuit(matrix, steering * mask, load)
        assert array.psl_db == pytest.approx(true_psl_db(X, currents, beam_u=beam_u), abs=0.002)
        ideal_db = true_psl_db(X, steering * mask, beam_u=beam_u)
        assert array.ideal_psl_db == pytest.approx(ideal_db, abs=0.002)
        available = mask.sum() / (4 * load.real)
        absorbed = load.real * np.sum(np.abs(currents[~mask]) ** 2)
        radiated = (currents.conj() @ matrix @ currents).real
        assert 10 ** (array.leaked_db / 10) == pytest.approx(absorbed / available, rel=1e-4)
        returned = 1 - (absorbed + radiated) / available
        assert 10 ** (array.reflected_db / 10) == pytest.approx(returned, rel=1e-4)
        combined = load.real * abs(currents @ (steering * ~mask)) ** 2 / (~mask).sum()
        assert result.isolation_db == pytest.approx(10 * np.log10(available / combined), abs=0.002)
    transfer = 2 * load.real * np.abs(circuit(matrix, np.eye(X.size), load))[MASK][:, ~MASK]
    assert result.element_isolation_db == pytest.approx(-20 * np.log10(transfer.max()), abs=0.002)


def test_a_file_of_the_same_network_gives_the_same_result(tmp_path):
    pytest.importorskip("skrf")
    matrix = impedances(X)
    path = write(tmp_path / "pair.s14p", matrix / 50, "Z")
    for load in (50, 73 - 42j):
        read, model = (jaxarray.coupling(PAIR, s, impedance_ohm=load) for s in (path, None))
        assert read.isolation_db == pytest.approx(model.isolation_db, abs=1e-3)
        np.testing.assert_allclose(
            read.arrays["primary"].excitations, model.arrays["primary"].excitations, atol=1e-5
        )
    slots = jaxarray.coupling(PAIR, path, radiates="voltage").arrays["primary"]
    np.testing.assert_allclose(slots.excitations, 2 * matrix @ circuit(matrix, MASK, 50), atol=1e-9)


def test_ports_follow_position_for_a_pair_and_the_given_order_for_one_array(tmp_path):
    pytest.importorskip("skrf")
    scattering = np.zeros((14, 14), complex)
    scattering[2, 0] = 0.1
    path = write(tmp_path / "one-way.s14p", scattering)
    pair = jaxarray.coupling(PAIR, path)
    assert pair.element_isolation_db == pytest.approx(20)
    np.testing.assert_allclose(pair.arrays["primary"].excitations, MASK - 0.1 * (X == 1))
    assert pair.arrays["complement"].psl_db == pair.arrays["complement"].ideal_psl_db
    alone = jaxarray.coupling(Layout(X[::-1]), path)
    assert alone.positions[np.argmin(np.abs(alone.arrays["array"].excitations))] == X[-3]
    assert alone.isolation_db is None


def test_a_sweep_is_ranked_again(sweep):
    result = jaxarray.coupling(sweep, top=6)
    x = 0.5 * np.arange(30)
    matrix = impedances(x)
    scores = 10 ** (sweep.psl_db.primary / 10) + 10 ** (sweep.psl_db.complement / 10)
    in_sweep = [s.shift for s in sorted(result.shifts, key=lambda s: s.sweep_rank)]
    np.testing.assert_allclose(scores[in_sweep], np.sort(scores)[:6], rtol=2e-4)
    for ranked in result.shifts:
        mask = np.roll(sweep.set.mask, ranked.shift)
        expected = [
            true_psl_db(x, circuit(matrix, m, matrix[0, 0].conj()), envelope_edge_u(m, 0.5))
            for m in (mask, ~mask)
        ]
        assert ranked.psl_db == pytest.approx(expected, abs=0.002)
    coupled = [sum(10 ** (np.array(ranked.psl_db) / 10)) for ranked in result.shifts]
    assert coupled == sorted(coupled)
    assert (
        result.shifts[0].shift
        != sweep.best.shift
        == jaxarray.coupling(sweep, top=1).shifts[0].shift
    )
    winner = np.roll(sweep.set.mask, result.shifts[0].shift)
    np.testing.assert_array_equal(result.layouts()["primary"].positions, x[winner])
    edge_u = envelope_edge_u(winner, 0.5)
    np.testing.assert_allclose(result.arrays["primary"].edge_u, [[-edge_u, edge_u]])
    assert "hides a near-in lobe of the complement" in result.warnings[0]


def test_a_planar_sweep_has_the_dipoles_own_pattern():
    mask = np.random.default_rng(3).random((4, 5)) < 0.5
    result = jaxarray.coupling(
        jaxarray.sweep(mask, spacing=(0.5, 0.6), main_lobe="first-null"), top=2
    )
    positions = np.argwhere(np.ones_like(mask)) * [0.5, 0.6]
    matrix = impedances(positions)
    currents = circuit(
        matrix, np.roll(mask, result.shifts[0].shift, (0, 1)).ravel(), 73.08 - 42.52j
    )

    def dipole(u, v):
        return np.abs(np.cos(np.pi / 2 * v)) / np.sqrt(np.maximum(1 - v * v, 1e-9))

    outline = mask_outline(mask, (0.5, 0.6), "first-null")
    expected = true_lobe(positions, currents, outline, element=dipole)[0]
    assert result.arrays["primary"].psl_db == pytest.approx(expected, abs=0.01)
    assert len(jaxarray.plot(result).axes) == 5


def test_the_command_saves_and_draws(cli, tmp_path, sweep):
    jaxarray.save(sweep, tmp_path / "sweep.json")
    outputs = ("--json", "--out", tmp_path / "out.json", "--plot", tmp_path / "out.svg")
    report = cli("coupling", tmp_path / "sweep.json", "--impedance", "73-42j", *outputs).json
    expected = jaxarray.coupling(sweep, impedance_ohm=73 - 42j)
    loaded = jaxarray.load(tmp_path / "out.json")
    assert report == expected.to_json() == loaded.to_json()
    assert str(loaded) == str(expected)
    assert (tmp_path / "out.svg").stat().st_size > 10_000


def test_a_file_with_a_subarray_column_is_a_pair(cli, tmp_path):
    report = cli("coupling", PAIR_FILE, "--json").json
    assert (list(report["arrays"]), report["ports"]) == (["primary", "complement"], 30)
    assert report["warnings"] == []
    assert cli("coupling", PAIR_FILE, "--subarray", "primary", "--json").json["ports"] == 15
    rows = tmp_path / "rows.csv"
    rows.write_text("x,y,subarray\n" + "".join(f"{x},0,a\n{x + 0.2},1,b\n" for x in X))
    assert jaxarray.coupling(rows).positions.shape == (28, 2)


def test_a_matrix_that_cannot_be_an_arrays_is_named(tmp_path):
    pytest.importorskip("skrf")
    with pytest.raises(InputError, match="has 3 ports, and the design has 14 elements"):
        jaxarray.coupling(PAIR, write(tmp_path / "small.s3p", np.zeros((3, 3))))
    with pytest.raises(InputError, match="nothing radiates"):
        jaxarray.coupling(PAIR, write(tmp_path / "open.s14p", np.eye(14)))
    amplifier = jaxarray.coupling(PAIR, write(tmp_path / "gain.s14p", -2 * np.eye(14)))
    assert "not a passive" in amplifier.warnings[0]


@pytest.mark.parametrize(
    ("design", "options", "cause"),
    [
        (Layout([0, 1, 1, 2]), {}, "would overlap"),
        (Layout([[0, 0], [0, 0.4], [1, 0]]), {}, "would overlap"),
        (Layout(np.arange(5000)), {}, "past the limit of 4,096"),
        ({"s": Layout(X, None, 0.1), "ku": Layout(X, None, 0.02)}, {}, "share a frequency"),
        (PAIR, {"impedance_ohm": -50}, "positive real part"),
        (PAIR, {"radiates": "voltage"}, "by its current"),
        (PAIR, {"top": 0}, "at least 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause(design, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxarray.coupling(design, **options)
