"""`make check-install`: a wheel and a git install each work outside the checkout."""

import json
import sys
import tomllib

import pytest

from support import ROOT, run_as_user


def test_every_package_and_template_is_declared():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    files = [
        path.relative_to(ROOT)
        for folder in setuptools["package-dir"].values()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    ]
    packages = {path.parent for path in files if path.suffix == ".py"}
    assert {".".join(["dcd_rtls", *path.parts]) for path in packages} == set(setuptools["packages"])
    patterns = setuptools["package-data"]["*"]
    shipped = {
        path.relative_to(ROOT)
        for package in packages
        for pattern in ["*.py", *patterns]
        for path in (ROOT / package).glob(pattern)
    }
    assert [path for path in files if path not in shipped] == []


def snapshot(package):
    return {path: path.stat().st_mtime_ns for path in package.rglob("*") if path.is_file()}


@pytest.mark.long
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_package_runs_every_step(route, tmp_path, monkeypatch):
    source = f"git+file://{ROOT}"
    if route == "wheel":
        run_as_user(["git", "clone", ROOT, "clone"], tmp_path)
        run_as_user([sys.executable, "-m", "build", "--outdir", "dist", "clone"], tmp_path)
        (source,) = (tmp_path / "dist").glob("*.whl")
    run_as_user([sys.executable, "-m", "venv", "new environment"], tmp_path)
    programs, work = tmp_path / "new environment" / "bin", tmp_path / "work"
    work.mkdir()
    run_as_user(["python", "-m", "pip", "install", source], work, programs)
    monkeypatch.setenv("DCD_RTLS_CACHE", str(tmp_path / "cache"))

    (package,) = programs.parent.glob("lib/*/site-packages/dcd_rtls")
    before = snapshot(package)
    assert all((folder / "py.typed").exists() for folder in package.iterdir())

    def report(*arguments):
        command = [programs / "dcd-rtls", *arguments, "--taps", "4", "--json"]
        return json.loads(run_as_user(command, work, programs).stdout)

    assert all((work / file).exists() for file in report("generate", "-o", "core")["files"])
    assert len(report("run")["weights"]) == 4
    cosim = report("cosim", "--verilog", "core/dcd_rtls.v", "--samples", "100")
    assert (cosim["samples"], cosim["mismatches"]) == (100, 0)
    assert report("synth", "--target", "gates")["logic_gates"] > 0
    assert snapshot(package) == before
