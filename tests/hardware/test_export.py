import csv
import dataclasses
import errno
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.io

import jaxarray
from jaxarray import InputError, Layout, export, read_layout
from tests.reference import true_psl_db
from tests.reference_planar import true_lobe

FREQUENCY, WAVELENGTH_M = "10GHz", 0.0299792458
X = np.arange(12) * 0.5 + 0.05 * np.sin(np.arange(12))
STEERED = Layout(X, np.hanning(14)[1:-1] ** 0.5 * np.exp(-2j * np.pi * 0.4 * X))
XY = np.array([(x, y) for x in np.arange(5) * 0.5 for y in np.arange(4) * 0.6])
STEERED_PLANE = Layout(XY, np.exp(-2j * np.pi * XY @ [0.3, -0.2]))
# Half a wavelength apart, with the beam at +30 degrees.
PAIR = Layout([0, 0.5], [1, -0.5j])
TWO_WAY = {
    "csv": "a.csv",
    "npz": "a.npz",
    "mat": "a.mat",
    "hfss": "a.txt",
    "feko": "a.xml",
    "oskar": "station",
}


@dataclasses.dataclass
class Shared:
    arrays: dict
    inputs: dict = dataclasses.field(default_factory=dict)

    def layouts(self):
        return self.arrays

    def main_lobes(self):
        return dict.fromkeys(self.arrays, "first-null")


INTERLEAVED = Shared({"primary": Layout([0, 1, 1.5]), "complement": Layout([0.5, 2], [1, 1j])})
DUAL_BAND = Shared({"low": Layout([0, 0.5], None, 0.1), "high": Layout([1, 2, 3], None, 0.02)})


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def csv_rows(path):
    return list(csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize("format", TWO_WAY)
def test_a_steered_line_measures_the_same_after_export(format, tmp_path, cli):
    export(STEERED, tmp_path / TWO_WAY[format], format=format, frequency=FREQUENCY)
    found = cli("analyze", tmp_path / TWO_WAY[format], "--json").json
    assert found["psl_db"] == pytest.approx(true_psl_db(X, STEERED.weights, beam_u=0.4), abs=1e-3)
    assert found["beam_u"] == pytest.approx(0.4, abs=1e-4)


@pytest.fixture(scope="module")
def plane_psl_db():
    return true_lobe(XY, STEERED_PLANE.weights, beam=(0.3, -0.2))[0]


@pytest.mark.parametrize("format", TWO_WAY)
def test_a_steered_plane_measures_the_same_after_export(format, tmp_path, plane_psl_db):
    path = tmp_path / TWO_WAY[format]
    export(STEERED_PLANE, path, format=format, frequency=FREQUENCY)
    layout = read_layout(path, frequency=FREQUENCY)
    np.testing.assert_allclose(layout.positions, XY, atol=1e-12)
    np.testing.assert_allclose(layout.weights, STEERED_PLANE.weights, atol=1e-12)
    found = jaxarray.analyze(path)
    assert found.psl_db == pytest.approx(plane_psl_db, abs=0.01)
    assert found.beam_u == pytest.approx((0.3, -0.2), abs=1e-4)


def test_each_solver_gets_its_own_units(tmp_path):
    """A round trip cannot see a unit or a sign that the writer and the reader both get wrong."""
    for format in ("hfss", "hfss-sources", "feko", "oskar"):
        export(PAIR, tmp_path / format, format=format, frequency=FREQUENCY)

    def lines(name):
        return [line for line in (tmp_path / name).read_text().splitlines() if line[0] not in "#!"]

    assert lines("hfss") == ["2", "0mm 0mm 0mm 1 0", "14.9896229mm 0mm 0mm 0.5 -1.5707963267949"]
    assert lines("hfss-sources") == ["Source,Magnitude,Phase", "1:1,1W,0deg", "2:1,0.25W,-90deg"]
    assert lines("oskar/layout.txt") == ["0, 0, 0", "0.0149896229, 0, 0"]
    assert lines("oskar/apodisation.txt") == ["1, 0", "0, -0.5"]
    root = ElementTree.parse(tmp_path / "feko").getroot()
    assert root.tag.endswith("ArrayDistributionMatrix.xsd}ArrayDistributionMatrix")
    assert (root.get("DesignFrequency"), root.get("CoordinateUnit")) == ("10000000000", "Meters")
    tags = [node.tag.rpartition("}")[2] for node in root.iter()]
    assert tags == ["ArrayDistributionMatrix", "Elements", "Element", "Element"]
    second = root[0][1].attrib
    assert (second["X"], second["Magnitude"], second["Phase"]) == ("0.0149896229", "0.5", "-90")


def test_matlab_gets_positions_as_three_rows(tmp_path):
    export(INTERLEAVED, tmp_path / "a.mat", frequency=FREQUENCY)
    variables = scipy.io.loadmat(tmp_path / "a.mat")
    assert (variables["positions_m"].shape, variables["weights"].shape) == ((3, 5), (5, 1))
    assert variables["positions_m"][0, 1] == WAVELENGTH_M


@pytest.mark.parametrize("suffix", ["csv", "npz", "mat"])
@pytest.mark.parametrize("design", [INTERLEAVED, DUAL_BAND], ids=["interleaved", "dual band"])
def test_a_table_holds_both_arrays(design, suffix, tmp_path):
    result = export(design, tmp_path / f"a.{suffix}")
    assert bool(result.warnings) == (design is INTERLEAVED)
    for name, layout in design.arrays.items():
        found = read_layout(tmp_path / f"a.{suffix}", subarray=name)
        np.testing.assert_allclose(found.positions, layout.positions)
        np.testing.assert_allclose(found.weights, layout.weights)
        assert found.wavelength_m == pytest.approx(layout.wavelength_m)


@pytest.mark.parametrize("suffix", ["csv", "npz", "mat"])
def test_files_of_version_1_still_read(suffix):
    found = read_layout(Path(__file__).parent / "export-v1" / f"pair.{suffix}")
    np.testing.assert_allclose(found.positions, PAIR.positions)
    np.testing.assert_allclose(found.weights, PAIR.weights, atol=1e-15)
    assert found.wavelength_m == pytest.approx(WAVELENGTH_M)


def test_solvers_get_a_file_for_each_array(tmp_path):
    export(DUAL_BAND, tmp_path / "a.xml")
    export(DUAL_BAND, tmp_path / "sky", format="oskar")
    export(DUAL_BAND, tmp_path / "one.txt", format="hfss", subarray="high")
    for path in ("a-high.xml", "sky/high", "one.txt"):
        np.testing.assert_allclose(read_layout(tmp_path / path).positions, [1, 2, 3])
    for path in ("a-low.xml", "sky/low"):
        np.testing.assert_allclose(read_layout(tmp_path / path).positions, [0, 0.5])


def test_sources_are_numbered_along_the_aperture_and_the_other_array_is_off(tmp_path):
    path = tmp_path / "s.csv"
    export(INTERLEAVED, path, format="hfss-sources", subarray="complement", port_name="P{}")
    assert [",".join(row) for row in csv_rows(path)[1:]] == [
        "P1,0W,0deg",
        "P2,1W,0deg",
        "P3,0W,0deg",
        "P4,0W,0deg",
        "P5,1W,90deg",
    ]
    export(DUAL_BAND, path)
    assert [row[0] for row in csv_rows(path)[1:]] == ["1", "4", "2", "3", "5"]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", '=x,"y"'])
def test_a_name_like_a_formula_stays_text(name, tmp_path):
    path = tmp_path / "a.csv"
    export(Shared({name: PAIR}), path)
    assert csv_rows(path)[1][1] == f"'{name}"
    np.testing.assert_allclose(read_layout(path, subarray=name).positions, PAIR.positions)
    export(PAIR, path, format="hfss-sources", port_name=name + "{}")
    assert csv_rows(path)[1][0] == f"'{name}1"


@pytest.mark.parametrize("existing", [False, True])
@pytest.mark.parametrize(
    ("step", "call"), [("fsync", 1), ("fsync", 4), ("fsync", 7), ("replace", 3)]
)
def test_a_failed_write_changes_nothing(step, call, existing, tmp_path, monkeypatch):
    if existing:
        export(INTERLEAVED, tmp_path / "sky", format="oskar", frequency="1GHz")
    before, calls = snapshot(tmp_path), []
    owner = os if step == "fsync" else Path
    real = getattr(owner, step)

    def failing(*args):
        calls.append(args)
        if len(calls) == call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*args)

    monkeypatch.setattr(owner, step, failing)
    with pytest.raises(InputError, match="No space left"):
        export(INTERLEAVED, tmp_path / "sky", format="oskar", frequency="2GHz")
    assert snapshot(tmp_path) == before


def test_one_name_that_cannot_be_written_stops_the_others(tmp_path):
    (tmp_path / "a-low.xml").write_text("mine")
    (tmp_path / "a-high.xml").mkdir()
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=r"a-high\.xml: it is a folder"):
        export(DUAL_BAND, tmp_path / "a.xml")
    assert snapshot(tmp_path) == before


def test_older_oskar_weights_are_replaced_under_their_own_name(tmp_path):
    (tmp_path / "apodization.txt").write_text("1\n1\n")
    export(PAIR, tmp_path / "layout.txt", format="oskar", frequency=FREQUENCY)
    assert {path.name for path in tmp_path.iterdir()} == {"layout.txt", "apodization.txt"}
    np.testing.assert_allclose(read_layout(tmp_path).weights, PAIR.weights)


@pytest.mark.parametrize(
    ("design", "name", "options", "cause"),
    [
        (PAIR, "a.txt", {}, "does not tell the format"),
        (PAIR, "a.txt", {"format": "cst"}, "format 'cst' is not known"),
        (PAIR, "a.xml", {}, "Give the frequency"),
        (PAIR, "a.csv", {"frequency": "10"}, "needs a number and a unit"),
        (PAIR, "no/a.csv", {}, "folder does not exist"),
        (DUAL_BAND, "", {"format": "feko"}, "it is a folder"),
        (PAIR, "no/sky", {"format": "oskar", "frequency": 1e9}, "cannot make the folder"),
        (PAIR, "a.csv", {"format": "hfss-sources", "port_name": "P"}, "needs {}"),
        (PAIR, "a.csv", {"port_name": "P{}"}, "only hfss-sources"),
        (INTERLEAVED, "a.csv", {"subarray": "low"}, "primary, complement"),
        (DUAL_BAND, "a.csv", {"frequency": "10GHz"}, "its own frequency"),
        (Shared({"../up": PAIR, "b": PAIR}), "a.xml", {"frequency": 1e9}, "name to a file"),
        (np.arange(3), "a.csv", {}, "describes no array"),
    ],
)
def test_the_cause_is_named_and_nothing_is_written(design, name, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        export(design, tmp_path / name, **options)
    assert not snapshot(tmp_path)


def test_lengths_with_no_unit_are_not_taken_for_metres_in_silence(tmp_path):
    (tmp_path / "in.csv").write_text("x\n0\n0.5\n")
    result = export(tmp_path / "in.csv", tmp_path / "a.xml", frequency=FREQUENCY)
    assert any("x_wavelengths" in warning for warning in result.warnings)


def test_the_command_exports_a_saved_result_and_never_overwrites_it(tmp_path, cli):
    saved, table, record = tmp_path / "sweep.json", tmp_path / "a.csv", tmp_path / "export.json"
    sweep = jaxarray.sweep("60,30,14,15", best_only=True)
    jaxarray.save(sweep, saved)
    run = cli("export", saved, table, "--frequency", FREQUENCY, "--json", "--out", record)
    assert run.json["files"] == [str(table)]
    assert jaxarray.load(record).to_json() == run.json
    for name, rule in sweep.main_lobes().items():
        found = jaxarray.analyze(table, subarray=name, main_lobe=rule)
        assert found.psl_db == pytest.approx(getattr(sweep.best, name).psl_db, abs=1e-3)
    before = snapshot(tmp_path)
    for source in (saved, table):
        run = cli("export", source, source, "--format", "csv")
        assert (run.status, "holds the design" in run.err) == (2, True)
    run = cli("export", table, tmp_path / "b.xml", "--out", tmp_path / "b-primary.xml")
    assert (run.status, "the export may use" in run.err) == (2, True)
    assert snapshot(tmp_path) == before


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="pipes have no names here")
def test_a_table_in_a_pipe_keeps_its_subarrays(cli, tmp_path):
    source, sink = os.pipe()
    os.write(sink, b"x,subarray\n0,a\n0.5,b\n1,a\n1.5,b\n2,a\n")
    os.close(sink)
    run = cli("export", f"/dev/fd/{source}", tmp_path / "a.csv", "--json")
    os.close(source)
    assert run.json["elements"] == {"a": 3, "b": 2}
