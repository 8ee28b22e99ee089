"""Files that earlier releases wrote, in `released/`, still serve a core generated today."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config
from dcd_rtls.sim import load_manifest
from dcd_rtls.sim.tools import call
from support import needs_icarus

RELEASED = Path(__file__).parent / "released"
# Each core's format version, and the samples in its vectors.
CORES = {
    "ports": (1, 40),
    "registers": (1, 40),
    "complex_registers": (2, 40),
    "line_rate": (2, 240),
    "gated_registers": (3, 40),
    "slow_basis": (3, 120),
    "fast_inputs": (3, 400),
}
each_core = pytest.mark.parametrize("name", CORES)


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    for name, (_, samples) in CORES.items():
        _, *arguments = shlex.split(load_manifest(RELEASED / f"{name}.json")["command"])
        made = CliRunner().invoke(main, [*arguments, "--samples", str(samples), "-o", str(folder)])
        assert made.exit_code == 0, made.output
    return folder


@each_core
def test_the_manifest_opens_whole_and_is_still_written_the_same(today, name):
    old, new = (load_manifest(folder / f"{name}.json") for folder in (RELEASED, today))
    assert old == json.loads((RELEASED / f"{name}.json").read_text())
    assert old["format_version"] == CORES[name][0]
    assert list(old) == [key for key in new if key in old]
    assert old["config"].items() <= new["config"].items()
    assert Config(**old["config"]).to_dict() == new["config"]
    free = {"config", "generator_version", "rams", "cycles_per_sample", "latency", "reset_cycles"}
    assert [key for key in old if key not in free and old[key] != new[key]] == []


@needs_icarus
@each_core
@pytest.mark.parametrize("bench", ["old", "new"])
def test_either_bench_passes_the_old_vectors(today, name, bench, tmp_path):
    shutil.copy(RELEASED / f"{name}_vectors.txt", tmp_path)
    sources = [today / f"{name}.v", (RELEASED if bench == "old" else today) / f"{name}_tb.v"]
    assert call(["iverilog", "-g2005", "-o", "run", *sources], tmp_path).stdout == ""
    assert call(["vvp", "-n", "run"], tmp_path).stdout.startswith(f"PASS: {CORES[name][1]} samples")


@each_core
def test_the_same_command_writes_vectors_with_the_same_header(today, name):
    old, new = ((folder / f"{name}_vectors.txt").read_text() for folder in (RELEASED, today))
    assert old.splitlines()[:2] == new.splitlines()[:2]


@pytest.mark.parametrize("name", ["registers", "complex_registers", "gated_registers"])
def test_every_constant_and_function_of_the_old_header_stands(today, name):
    promised = r"^#define \w+(?:\((?!base)\w+\))? .+$|^static inline [^{]+"
    old, new = (
        set(re.findall(promised, (folder / f"{name}.h").read_text(), re.MULTILINE))
        for folder in (RELEASED, today)
    )
    assert f"#define {name.upper()}_IDENTITY_DEFAULT 0x4443440{CORES[name][0]}u" in old
    assert old <= new
