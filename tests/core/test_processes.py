"""What only a process of its own shows: signals, first imports, streams and caches."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import jaxarray

COMMAND = [sys.executable, "-m", "jaxarray"]


def python(code, *words, **env):
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, words)],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | env,
    )


@pytest.mark.slow
def test_sigterm_keeps_a_searchs_best(tmp_path):
    words = [
        *COMMAND,
        "thin",
        "200",
        "--seconds",
        "600",
        "--progress",
        "--out",
        tmp_path / "x.json",
    ]
    drawn = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "200"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, env=drawn, text=True, **pipes) as job:
        assert any("best -" in line for line in job.stderr)
        job.terminate()
        out, _ = job.communicate()
    assert job.returncode == 0
    assert "interrupted" in out
    assert str(jaxarray.load(tmp_path / "x.json")) == out.rstrip("\n")


SIGNAL_IN_A_WRITE = """
import os, signal, sys
from jaxarray._cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
number, calls, sync = int(sys.argv[1]), [], os.fsync
def signalling(file):
    calls.append(file)
    if len(calls) == int(sys.argv[2]):
        signal.raise_signal(number)
    sync(file)
os.fsync = signalling
sys.exit(main(sys.argv[3:]))
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_until_a_finished_result_is_saved(number, tmp_path):
    run = python(SIGNAL_IN_A_WRITE, int(number), 1, "sets", 7, "--out", tmp_path / "x.json")
    assert (run.returncode, run.stderr) == (128 + number, "jaxarray sets: interrupted\n")
    assert [f"{jaxarray.load(file)}\n" for file in tmp_path.iterdir()] == [run.stdout]


@pytest.mark.slow
def test_sigterm_leaves_no_export_half_written(tmp_path):
    (tmp_path / "a-primary.txt").write_text("old")
    design = Path(__file__).parents[1] / "stored/result-v1/interleave.saved.json"
    words = ["export", design, tmp_path / "a.txt", "--format", "hfss", "--frequency", "1GHz"]
    # The fourth comes when one file of the two is in place.
    assert python(SIGNAL_IN_A_WRITE, int(signal.SIGTERM), 4, *words).returncode == 143
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_signal_that_lands_in_a_finaliser_is_not_lost():
    run = python("""
import signal, time
from jaxarray._cli.signals import single_interrupts
class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
try:
    with single_interrupts():
        Doomed()
        for _ in range(3000):
            time.sleep(0.01)
except KeyboardInterrupt:
    print(signal.getsignal(signal.SIGTERM) is signal.SIG_DFL)
""")
    assert (run.stdout, run.stderr) == ("True\n", "")


@pytest.mark.slow
def test_first_jobs_on_five_threads_give_the_serial_answers():
    run = python("""
import sys, threading
from concurrent.futures import ThreadPoolExecutor
import jaxarray
sys.setswitchinterval(1e-4)
jobs = [
    lambda: jaxarray.sweep(13),
    lambda: jaxarray.analyze([0, 0.5, 1.2, 1.9]),
    lambda: jaxarray.fit_bounds((11, 13), trials=2),
    lambda: jaxarray.taper("uuddh", 5),
    lambda: jaxarray.bounds(701),
]
answer = lambda job: job().to_json() | {"seconds": None}
start = threading.Barrier(5)
with ThreadPoolExecutor(5) as threads:
    found = list(threads.map(lambda job: (start.wait(), answer(job))[1], jobs))
assert found == list(map(answer, jobs))
""")
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.slow
def test_only_a_job_that_needs_a_device_starts_one():
    code = """
import jaxarray
from jaxarray._cli import main
assert jaxarray.sweep(13).provenance["device"] == "cpu"
assert main(["doctor"]) == main(["thin", "20", "--rounds", "1"]) == 2
"""
    for platform in ("cuda", "misspelt"):
        run = python(code, JAX_PLATFORMS=platform, CUDA_VISIBLE_DEVICES="")
        assert run.returncode == 0, run.stderr
        ours = [line for line in run.stderr.splitlines() if line.startswith("jaxarray ")]
        assert [f"with JAX_PLATFORMS={platform}" in line for line in ours] == [True, True]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("words", [["sets", "30"], ["sets", "--help"]])
def test_a_full_stdout_gets_one_line(words):
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        run = subprocess.run([*COMMAND, *words], stdout=full, stderr=subprocess.PIPE, env=buffered)
    assert (run.returncode, run.stderr.count(b"\n")) == (2, 1)
    assert b"cannot write to standard output: No space left" in run.stderr


@pytest.mark.slow
def test_a_cached_kernel_that_is_cut_short_is_replaced(tmp_path):
    env = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    env |= {"XDG_CACHE_HOME": str(tmp_path), "HOME": str(tmp_path)}

    def run():
        words = ["fit-bounds", "--sizes", "11,13", "--trials", "2", "--phases", "redrawn", "--json"]
        done = subprocess.run([*COMMAND, *words], env=env, capture_output=True, check=True)
        assert done.stderr == b""
        return json.loads(done.stdout)

    first = run()
    cut, sound = tmp_path.rglob("jit_block-*-cache")
    cut.write_bytes(cut.read_bytes()[:100])
    written = sound.stat().st_mtime_ns
    assert run() == first
    assert cut.stat().st_size > 100
    assert sound.stat().st_mtime_ns == written
