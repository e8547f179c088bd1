import subprocess
import sys

import pytest

from jaxarray._cli import COMMANDS

HELP_EVERYWHERE = """
import contextlib, sys
from jaxarray._cli import COMMANDS, main
for words in [[], *([command] for command in COMMANDS)]:
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
assert not {"jax", "numpy", "matplotlib"} & set(sys.modules)
"""


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, check=False)


def test_help_has_an_example_and_imports_nothing_slow():
    run = python("-c", HELP_EVERYWHERE)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("example:") == len(COMMANDS) + 1


def test_a_doubled_ctrl_c_counts_once():
    code = """
import signal
from jaxarray._cli.signals import single_interrupts
signal.signal(signal.SIGINT, signal.default_int_handler)
with single_interrupts():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        signal.raise_signal(signal.SIGINT)
        print("kept")
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""
    run = python("-c", code)
    assert (run.returncode, run.stdout) == (0, "kept\n")


def test_bad_input_has_no_traceback():
    run = python("-m", "jaxarray", "sets", "0")
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.startswith("jaxarray sets: error:")
    assert run.stderr.count("\n") == 1


@pytest.mark.parametrize("option", ["--out", "--plot"])
def test_an_output_never_replaces_an_input(option, cli, tmp_path):
    mask = tmp_path / "mask.svg"
    mask.write_text("0110100")
    run = cli("bounds", "--set-file", mask, option, mask)
    assert run.status == 2
    assert "in use" in run.err
    assert mask.read_text() == "0110100"
