"""The same options give the same Verilog on every Python that the package claims."""

import ast
import json
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from support import ROOT, run_as_user

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CLAIMED = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
OTHERS = [version for version in CLAIMED if not sys.version.startswith(f"{version}.")]
# Amaranth names what these make after its variable, which it looks for in the caller's bytecode.
SELF_NAMING = re.compile(r"Signal(\.like)?|Memory|.*\.(create|read_port|write_port)")
CORES = [
    "--taps 3 --lanes 3 --delay 3 --bus axi-lite --monitor --start-weights 0.5,0,0",
    "--taps 2 --packets --levels 4",
    "--taps 2 --arch direct",
    "--taps 2 --block auto --complex --gate 0.01",
    "--taps 2 --block auto --packets --outputs 2 --bursts --bus axi-lite --monitor",
    "--terms x:0-1,1,x3@1:0 --block auto --algorithm rls --stride 2 --two-path 512 --loading 0",
]


def unnamed_lines(source):
    """Only a plain assignment compiles to bytecode in which every Python shows the name."""
    nodes = list(ast.walk(ast.parse(source)))
    plain = {node.value for node in nodes if isinstance(node, ast.AnnAssign)} | {
        node.value
        for node in nodes
        if isinstance(node, ast.Assign)
        if len(node.targets) == 1 or isinstance(node.targets[0], ast.Attribute)
    }
    return sorted(
        node.lineno
        for node in nodes
        if isinstance(node, ast.Call) and node not in plain
        if SELF_NAMING.fullmatch(ast.unparse(node.func))
        if not {"name", "path"} & {keyword.arg for keyword in node.keywords}
    )


def test_the_search_finds_names_that_depend_on_python():
    risky = ["a, b = f(), Signal()", "a = b = Signal.like(c)", "a, b = f(), ram.read_port()"]
    safe = ["a = Signal()", "self.a = a = Signal()", "a, b = f(), Signal(name='b')"]
    assert unnamed_lines("\n".join(risky + safe)) == [1, 2, 3]


def test_no_name_in_the_verilog_depends_on_python():
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in sorted((ROOT / "rtl").rglob("*.py"))
        for line in unnamed_lines(path.read_text())
    ]
    assert not found, "give each a name=, or an assignment of its own"


def results(programs, folder):
    """What a user of the environment with these `programs` gets."""
    folder.mkdir()

    def report(options):
        command = [programs / "dcd-rtls", *options.split(), "--json"]
        return json.loads(run_as_user(command, folder, programs).stdout)

    found = {"weights": report("run --taps 4 --samples 2000")["weights"]}
    for options in CORES:
        files = report(f"generate {options} --samples 50 -o core")["files"]
        found |= {(options, name): (folder / name).read_bytes() for name in files}
    return found


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return results(Path(sys.executable).parent, tmp_path_factory.mktemp("own") / "work")


@pytest.mark.long
@pytest.mark.parametrize("version", OTHERS)
def test_each_python_gives_the_same_files_and_simulates_them(version, tmp_path, request):
    if not shutil.which(f"python{version}"):
        pytest.skip(f"needs python{version} on PATH")
    run_as_user([f"python{version}", "-m", "venv", "environment"], tmp_path)
    programs = tmp_path / "environment" / "bin"
    pip = ["python", "-m", "pip", "install", "--constraint", ROOT / "constraints.txt"]
    run_as_user([*pip, f"git+file://{ROOT}"], tmp_path, programs)

    found, expected = results(programs, tmp_path / "work"), request.getfixturevalue("expected")
    assert [key for key in expected if found[key] != expected[key]] == []
    cosim = "dcd-rtls cosim --taps 2 --samples 50 --sim icarus --json"
    report = json.loads(run_as_user(cosim.split(), tmp_path / "work", programs).stdout)
    assert (report["samples"], report["mismatches"]) == (50, 0)
