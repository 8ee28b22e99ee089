"""What tests of several packages need."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"


def shared_data(name):
    """A public data file kept beside the checkout; the test skips where it is absent."""
    path = SHARED_DATA / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}")
    return path


needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def quick_if(quick, values):
    """Parameters for a test, of which all but the `quick` ones are long."""
    assert all(value in values for value in quick)
    return [pytest.param(each, marks=() if each in quick else pytest.mark.long) for each in values]


def run_as_user(command, folder, bin_folder=None, check=True):
    """Run a command in `folder`, with this or another environment's programs first on PATH."""
    environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    programs = bin_folder or Path(sys.executable).parent
    environment["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert not check or done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def with_faulty_output(verilog, manifest, output, expression):
    """The core inside a wrapper in which `output` is `expression` of its true value, `good`."""
    ports = manifest["ports"]
    declarations = ", ".join(f"{p['direction']} [{p['width'] - 1}:0] {p['name']}" for p in ports)
    links = ", ".join(
        f".{p['name']}({'good' if p['name'] == output else p['name']})" for p in ports
    )
    width = next(port["width"] for port in ports if port["name"] == output)
    return re.sub(r"\bmodule dcd_rtls\b", "module inner", verilog) + (
        f"module dcd_rtls({declarations}); wire [{width - 1}:0] good; inner core({links});\n"
        f"assign {output} = {expression}; endmodule\n"
    )
