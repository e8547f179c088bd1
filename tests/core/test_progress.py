import io
import re
import sys
import threading

import pytest

import jaxarray
from jaxarray import Engine
from jaxarray._core import as_job, progress, progress_bar, working
from tests.engine.kernels import squares


class Stderr(io.StringIO):
    """Lets a test stay at work until some text has been drawn."""

    def __init__(self):
        super().__init__()
        self._written = threading.Condition()

    def write(self, text):
        with self._written:
            self._written.notify_all()
            return super().write(text)

    def wait_for(self, pattern):
        with self._written:
            found = self._written.wait_for(lambda: re.search(pattern, self.getvalue()), 60)
        assert found, self.getvalue()


@pytest.fixture
def stderr(monkeypatch):
    """Call it for a log file's, or a terminal's, on which progress comes at once."""
    for name in ("QUIET_SECONDS", "_REDRAW_SECONDS", "_LINE_SECONDS"):
        monkeypatch.setattr(progress_bar, name, 0.005)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")

    def opened(terminal=False):
        stream = Stderr()
        stream.isatty = lambda: terminal
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return opened


@pytest.mark.parametrize("terminal", [False, True])
def test_the_outermost_bar_shows_and_otherwise_the_time_at_work(terminal, stderr, capsys):
    err = stderr(terminal)
    with working("job", shown=True):
        err.wait_for(r"job: working, \d+ s")
        with progress("[outer]", 10, shown=True) as update:
            err.wait_for(r"\[outer\].* 0%, \d+ s, -:--:-- left")
            squares(Engine(progress=True))
            update(1)
            update(5, "best so far")
            err.wait_for(r"50%, \d+ s, \d:\d\d:\d\d left best so far")
        err.wait_for(r"(?s)50%.*job: working")
    assert "squares" not in err.getvalue()
    assert ("\x1b" in err.getvalue()) == terminal
    assert sys.stderr is err
    assert capsys.readouterr().out == ""


def test_an_engine_draws_its_stage_only_if_asked(stderr):
    err = stderr(terminal=True)
    squares()
    assert err.getvalue() == ""
    squares(Engine(progress=True))
    assert re.search("squares.*100%", err.getvalue())


def test_code_with_no_engine_shows_a_bar_in_a_job_that_shows_progress(stderr):
    err = stderr()

    @as_job
    def tiled(engine):
        with progress("tiles", 4) as update:
            update(1)
            if engine.progress:
                err.wait_for("tiles: 25%")
            return progress_bar._screen

    assert tiled(engine=Engine()) is None
    assert tiled(engine=Engine(progress=True))


def test_a_quick_command_leaves_no_line(stderr, cli, monkeypatch):
    monkeypatch.setattr(progress_bar, "QUIET_SECONDS", 1000)
    err = stderr()
    assert cli("sweep", 13, "--progress").status == 0
    assert err.getvalue() == ""


@pytest.mark.parametrize(("terminal", "options"), [(True, []), (False, ["--progress"])])
def test_a_command_with_no_engine_shows_progress(terminal, options, stderr, cli, monkeypatch):
    err, sets = stderr(terminal), jaxarray.sets

    def slow(*args, **kwargs):
        err.wait_for("sets: working")
        return sets(*args, **kwargs)

    monkeypatch.setattr(jaxarray, "sets", slow)
    assert cli("sets", 7, "--json", *options).json


def test_a_job_shows_progress_outside_its_batches(stderr):
    err = stderr()

    def sizes():
        err.wait_for("fit_bounds: working")
        yield 11

    with pytest.raises(jaxarray.InputError, match="too few sizes"):
        jaxarray.fit_bounds(sizes(), engine=Engine(progress=True))
