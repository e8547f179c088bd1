import functools

import jax
import pytest

import jaxarray
from jaxarray._jobs import doctor as _doctor


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine with no NVIDIA driver, to whose bus a test adds devices."""
    monkeypatch.setattr(_doctor, "_PCI_DEVICES", tmp_path)
    monkeypatch.setattr(_doctor, "_DRIVER_FILES", ())
    monkeypatch.setattr(_doctor.shutil, "which", lambda name: None)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)

    def plug(vendor, kind):
        device = tmp_path / f"{vendor}-{kind}"
        device.mkdir()
        (device / "vendor").write_text(f"{vendor}\n")
        (device / "class").write_text(f"{kind}\n")

    return plug


def test_the_device_is_named_and_passes(cli, machine, tmp_path):
    report = cli("doctor", "--json", "--out", tmp_path / "doctor.json").json
    assert report["devices"][0] == jax.devices()[0].device_kind
    assert report["passed"]
    assert report["warnings"] == []
    assert all(0 < check["error"] < check["limit"] for check in report["checks"])
    assert jaxarray.load(tmp_path / "doctor.json").to_json() == report


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="the GPU is in use")
def test_an_unused_nvidia_card_is_reported(machine, monkeypatch):
    machine("0x8086", "0x030000")
    machine("0x10de", "0x040300")
    assert not jaxarray.doctor().warnings
    machine("0x10de", "0x030200")
    assert "jaxarray[cuda]" in jaxarray.doctor().warnings[0]
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    assert "JAX_PLATFORMS asks for that" in str(jaxarray.doctor())


def test_a_device_with_tf32_products_fails(cli, machine, monkeypatch):
    sound = _doctor.map_items

    def with_tf32(kernel, items, cases, **options):
        short = functools.partial(jax.lax.reduce_precision, exponent_bits=8, mantissa_bits=10)
        return sound(kernel, items, cases | {"matrix": short(cases["matrix"])}, **options)

    monkeypatch.setattr(_doctor, "map_items", with_tf32)
    run = cli("doctor")
    assert run.status == 1
    assert [line.split("  ")[0] for line in run.out.splitlines() if "FAILED" in line] == [
        "matrix product"
    ]
    assert "do not trust" in run.out
