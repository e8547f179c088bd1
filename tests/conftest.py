import json
import re
from pathlib import Path
from typing import NamedTuple

import jax
import pytest
from hypothesis import HealthCheck, settings

from tests import shapes

shapes.install()

from jaxarray._cli import main  # noqa: E402
from jaxarray._engine.forms import forced  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Custom calls that XLA implements on a GPU itself, with no trip to the host.
DEVICE_CALLS = {"mhlo.topk", "stablehlo.dynamic_top_k", "Sharding", "cu_threefry2x32_ffi"}


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


class Stage(NamedTuple):
    kernel: str
    static: dict
    items: int
    on_host: bool


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: `cli("sets", 30, "--json").json`."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run


FORMS = {
    "host": {"on_host": True},
    "narrow": {"on_host": False, "wide": False},
    "wide": {"on_host": False, "wide": True},
}


@pytest.fixture(params=FORMS)
def form(request):
    """Runs a test in each form of the kernels: NumPy's, a CPU's and a GPU's."""
    with forced(**FORMS[request.param]):
        yield request.param


@pytest.fixture
def stages(monkeypatch):
    """Each batch that is computed from now on."""
    from jaxarray._engine import blocks

    seen, run = [], blocks._run

    def recording(work, rows, cost, engine):
        seen.append(Stage(work.kernel.__name__, dict(work.static), len(rows), cost.on_host))
        return run(work, rows, cost, engine)

    monkeypatch.setattr(blocks, "_run", recording)
    return seen


@pytest.fixture
def known_values():
    """Reads a file of `tests/data`: our own float64 values, or the papers' printed layouts."""
    return lambda name: json.loads((Path(__file__).parent / "data" / name).read_text("utf-8"))


@pytest.fixture
def check_cuda():
    """Lowers a float32 kernel for CUDA, and checks what can be checked without a GPU."""

    def check(kernel, *args):
        # With x64 on, a stray default dtype shows as a float64 array.
        with jax.enable_x64(True):
            module = jax.export.export(jax.jit(kernel), platforms=["cuda"])(*args).mlir_module()
        code = [line.split(" loc(")[0] for line in module.splitlines() if line[:4] != "#loc"]
        calls = {name for line in code for name in re.findall(r"custom_call @([\w.]+)", line)}
        assert calls <= DEVICE_CALLS
        for line in code:
            assert not re.search(r"callback|stablehlo\.(send|recv|infeed|outfeed)", line), line
            assert not re.search(r"tensor<(\d+x)+(complex<)?f64", line), line
            if re.search(r"stablehlo\.(dot_general|convolution)", line):
                assert line.count("HIGHEST") == 2, line

    return check
