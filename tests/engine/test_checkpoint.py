import dataclasses
import errno
import functools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxarray
from jaxarray import Engine, InputError
from jaxarray._engine import checkpoint
from jaxarray._engine.fingerprint import fingerprint
from tests.engine.kernels import COUNT, doubles, squares

SAMPLE = Path(__file__).parent / "checkpoint-v1"
JOBS = Path(__file__).parent / "checkpoint-v1-jobs"


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """Makes engines that share one checkpoint, with a file for every block."""
    monkeypatch.setattr(checkpoint, "_SAVING_SHARE", 1.0)
    return functools.partial(Engine, checkpoint=tmp_path, memory_bytes=800)


def saved_rows(paths):
    return sorted(row for path in paths for row in np.load(path)["rows"])


def rows_of(blocks):
    return sorted(row for block in blocks for row in block)


def test_a_killed_run_resumes(tmp_path, blocks_run):
    program = (
        "import sys, jaxarray; from tests.engine.kernels import doubles\n"
        "doubles(sys.argv[1], jaxarray.Engine(checkpoint=sys.argv[2], memory_bytes=4))"
    )
    marker = tmp_path / "killed"
    command = [sys.executable, "-c", program, marker, tmp_path]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == -signal.SIGKILL
    kept = saved_rows(tmp_path.rglob("*.npz"))
    assert 0 < len(kept) < COUNT
    found = doubles(marker, Engine(checkpoint=tmp_path))
    np.testing.assert_array_equal(found, 2 * np.arange(COUNT))
    assert sorted(kept + rows_of(blocks_run)) == list(range(COUNT))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-1],
        lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:],
    ],
    ids=["emptied", "halved", "one byte short", "one bit flipped"],
)
def test_only_a_damaged_block_is_computed_again(damage, tmp_path, engine, blocks_run):
    expected = squares(engine())
    victim = sorted(tmp_path.rglob("*.npz"))[2]
    lost = saved_rows([victim])
    victim.write_bytes(damage(victim.read_bytes()))
    blocks_run.clear()
    for _ in range(2):
        np.testing.assert_equal(squares(engine(memory_bytes=1)), expected)
    assert rows_of(blocks_run) == lost


@pytest.mark.parametrize(
    "change",
    [{"scale": 0.25}, {"count": 60}, {"power": 3}, {"precision": "float64"}, {"stage": "other"}],
    ids=str,
)
def test_other_inputs_are_refused_and_nothing_is_touched(change, tmp_path, engine):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "000000000+4.npz").write_text("mine too")
    squares(engine())
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    with pytest.raises(InputError, match="other inputs"):
        squares(engine(), **change)
    assert before == {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert before[tmp_path / "000000000+4.npz"] == b"mine too"


def test_one_engine_repeats_its_job_and_refuses_another(engine, blocks_run):
    reused = engine()
    squares(reused)
    squares(reused)
    assert len(rows_of(blocks_run)) == COUNT
    with pytest.raises(InputError, match="other inputs"):
        squares(reused, scale=2)


def test_later_stages_follow_earlier_answers(tmp_path, engine, blocks_run):
    def job(engine, offset=0.0):
        first = squares(engine)["value"]
        quiet = dataclasses.replace(engine, progress=False)
        return squares(quiet, scale=first[2] + offset, stage="second")["value"][1]

    assert job(engine()) == job(engine()) == 2
    assert len(rows_of(blocks_run)) == 2 * COUNT
    with pytest.raises(InputError, match="other inputs"):
        job(engine(), offset=1)

    # Another device may round an earlier answer differently. That is still the same job.
    block = min(tmp_path.glob("*-first-*/*.npz"))
    arrays = dict(np.load(block))
    np.savez(block, **arrays | {"arr_2": arrays["arr_2"] + np.float32(0.25)})
    assert job(engine()) == 2.25


def test_a_full_disk_loses_nothing(tmp_path, engine, blocks_run, monkeypatch, caplog):
    expected = squares()
    writes = []

    def filling(descriptor):
        writes.append(descriptor)
        if len(writes) > 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        np.testing.assert_equal(squares(engine()), expected)
    assert caplog.text.count("No space left") == 1
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) == 3
    kept = saved_rows(files)
    blocks_run.clear()
    np.testing.assert_equal(squares(engine()), expected)
    assert sorted(kept + rows_of(blocks_run)) == list(range(COUNT))


def test_blocks_that_waited_for_space_are_saved_later(tmp_path, engine, monkeypatch):
    failures = [OSError(errno.ENOSPC, "full")] * 3

    def recovering(descriptor):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(os, "fsync", recovering)
    squares(engine())
    assert saved_rows(tmp_path.rglob("*.npz")) == list(range(COUNT))


def test_an_unusable_folder_is_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="it is a file"):
        squares(Engine(checkpoint=tmp_path / "file"))
    (tmp_path / "jaxarray-v2-a-b-c").mkdir()
    with pytest.raises(InputError, match="format version 2"):
        squares(Engine(checkpoint=tmp_path))


def test_the_sample_of_version_1_resumes(tmp_path, blocks_run, monkeypatch):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(jaxarray, "__version__", "0.1.0")
    assert squares(Engine(checkpoint=tmp_path), count=5)["value"].tolist() == [0, 0.5, 2, 4.5, 8]
    assert not blocks_run
    monkeypatch.setattr(jaxarray, "__version__", "0.0.1")
    with pytest.raises(InputError, match="another release"):
        squares(Engine(checkpoint=tmp_path), count=5)


def steered_tolerance(engine):
    x = np.arange(12) * 0.5
    options = {"phase_deg": 5, "trials": 3, "element": "cos:1", "steer_deg": 5}
    return jaxarray.tolerance(jaxarray.Layout(x, np.exp(-2j * x)), engine=engine, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.npz")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "job", "outdated"),
    [
        ("sweep", functools.partial(jaxarray.sweep, "60,30,14,15"), True),
        ("sweep-planar", functools.partial(jaxarray.sweep, "7x7"), True),
        ("fit-bounds", functools.partial(jaxarray.fit_bounds, (11, 21), trials=3), True),
        ("taper-search", functools.partial(jaxarray.taper_search, 12), False),
        ("tolerance", steered_tolerance, True),
        ("sweep-revision-2", functools.partial(jaxarray.sweep, "60,30,14,15"), None),
    ],
)
def test_a_jobs_kept_checkpoint_opens(name, job, outdated, tmp_path, stages, caplog):
    shutil.copytree(JOBS / name, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    found = job(engine=Engine(checkpoint=tmp_path))
    assert before.items() <= contents(tmp_path).items()
    assert bool(stages) == bool(outdated)
    assert caplog.text.count("computed again beside them") == bool(outdated)

    stages.clear()
    caplog.clear()
    again = job(engine=Engine(checkpoint=tmp_path))
    assert not stages
    assert not caplog.text
    assert again.to_json() | {"seconds": 0} == found.to_json() | {"seconds": 0}


def test_a_changed_kernel_still_refuses_other_inputs(engine):
    squares(engine())
    squares(engine(), revision=2, power=3)
    for change in ({"power": 4}, {"stage": "other", "power": 3}):
        with pytest.raises(InputError, match="other inputs"):
            squares(engine(), revision=2, **change)


def test_fingerprints_see_what_repr_hides():
    @dataclasses.dataclass
    class Table:
        values: np.ndarray

    def scaled(factor):
        return lambda value: factor * value

    long = np.zeros(5000)
    changed = np.where(np.arange(5000) == 2500, 1e-30, 0)
    values = [Table(long), Table(changed), long, long.reshape(2, -1), scaled(1), scaled(2), "1", 1]
    assert len({fingerprint(value) for value in values}) == len(values)
    assert fingerprint(Table(long.copy()), scaled(2)) == fingerprint(Table(long), scaled(2))
