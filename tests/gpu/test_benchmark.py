"""Runs the benchmark for a real card on the CPU, so that it works when a card comes."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxarray
from benchmarks import baseline, gpu, gpu_baseline, gpu_jobs
from benchmarks.sweep import edges_u
from benchmarks.tools import Failed


def test_the_command_checks_and_times_each_job(tmp_path):
    page = tmp_path / "card.md"
    command = [sys.executable, "-m", "benchmarks", "gpu", "--quick", "--write", page]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    text = page.read_text(encoding="utf-8")
    assert all(words in text for words in ("PSL of 50,021 slots", "GB/s", "found no GPU"))
    rows = [line for line in text.splitlines() if line.startswith("| `")]
    assert len(rows) == 3
    assert all("× |" in line and line.endswith("| ok |") for line in rows)


def test_a_wrong_answer_or_an_error_fails_it_after_the_rest_have_run(monkeypatch):
    cases = {
        "drifts": gpu_jobs.Job(itertools.count().__next__, float),
        "raises": gpu_jobs.Job(lambda: 1 / 0, float),
        "sound": gpu_jobs.Job(lambda: 3, float),
    }
    monkeypatch.setattr(gpu, "jobs", lambda quick: cases)
    with pytest.raises(Failed, match=r"(?s)drifts.*FAILED.*raises.*ZeroDivision.*sound.*ok"):
        gpu.run(True)
    monkeypatch.setattr(gpu, "LAST_START_SECONDS", 0)
    assert gpu.run(True).count("left out") == 3


def test_the_baselines_find_the_sweeps_levels():
    line, plane = jaxarray.sweep(701), jaxarray.sweep("11x11")
    mask, edges = line.set.mask, edges_u(line)
    expected = np.stack([line.psl_db.primary, line.psl_db.complement])
    found = baseline.line_levels(mask, np.arange(701), edges, 16)
    np.testing.assert_allclose(found, expected, atol=0.01)
    found = baseline.PlaneBaseline(plane.set.mask).levels(np.argwhere(np.ones((11, 11))))
    both = np.stack([plane.psl_db.primary, plane.psl_db.complement])
    np.testing.assert_allclose(found, both.reshape(2, -1), atol=0.01)

    masks = np.float32([mask, ~mask])
    counted = np.float32(2 * np.fft.rfftfreq(7200) >= np.array(edges)[:, None])
    peaks = gpu_baseline.shift_peaks(line.best.shift, (masks, counted), (7200,))
    levels = 20 * np.log10(peaks / masks.sum(axis=1))
    np.testing.assert_allclose(levels, expected[:, line.best.shift], atol=0.01)
