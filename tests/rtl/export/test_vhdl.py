"""The VHDL package and template under GHDL, against the manifest and the C header."""

import re
import shutil

import pytest

from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.export.deliverables import support_files
from dcd_rtls.rtl.export.manifest import describe_interface
from support import run_as_user

pytestmark = pytest.mark.skipif(not shutil.which("ghdl"), reason="needs Debian's ghdl")

SMALL = {"taps": 2, "width": 9, "gamma": 0.5}
LOADABLE = SMALL | {"complex": True, "algorithm": "bcrls", "input_noise": 0.75}
LOADABLE |= {"start_weights": 0.5, "bursts": True}
# By their names in VHDL, which allows only the first as it is.
CORES = {
    "echo": (Config(**LOADABLE), Hardware(name="echo", bus="axi-lite", monitor=True)),
    "\\on\\": (Config(**LOADABLE), Hardware(name="on", user_bits=2)),
    "\\_a__b_\\": (Config(**SMALL), Hardware("direct", name="_a__b_")),
    "\\Natural\\": (Config(**SMALL), Hardware("direct", name="Natural")),
}


def entity_of(component, ports):
    """A stand-in with the manifest's ports, which reports each input that has a default."""

    def declared(port):
        kind = (
            f"std_logic_vector({port['width'] - 1} downto 0)" if port["width"] > 1 else "std_logic"
        )
        return f"{port['name']} : {'in' if port['direction'] == 'input' else 'out'} {kind}"

    tied = [port["name"] for port in ports if "default" in port]
    return f"""library ieee; use ieee.std_logic_1164.all;
        entity {component} is port ({"; ".join(map(declared, ports))}); end;
        architecture stub of {component} is begin process begin
          {"".join(f'report "{name}=" & to_string({name});' for name in tied)} wait;
        end process; end;"""


def write(folder, component):
    files = support_files(*CORES[component])
    for name, text in files.items():
        (folder / name).write_text(text)
    return files


def run_vhdl(folder, *files):
    run_as_user(["ghdl", "-a", "--std=08", *files], folder)
    printed = run_as_user(["ghdl", "--elab-run", "--std=08", "top"], folder)
    assert "warning" not in printed.stdout + printed.stderr
    return dict(re.findall(r"\(report note\): (\w+)=(\w+)", printed.stdout))


def test_every_template_goes_into_one_design_and_binds_to_the_manifests_ports(tmp_path):
    parts, sources = ["", "", ""], []
    for index, (component, (config, hardware)) in enumerate(CORES.items()):
        template = write(tmp_path, component)[f"{hardware.name}.vho"]
        pieces = re.split(r"^-- \d\..*$", template, flags=re.MULTILINE)[1:]
        parts = [part + piece for part, piece in zip(parts, pieces, strict=True)]
        ports = describe_interface(config, hardware)["ports"]
        (tmp_path / f"stub{index}.vhd").write_text(entity_of(component, ports))
        sources += [f"{hardware.name}_pkg.vhd", f"stub{index}.vhd"]
        assert re.findall(r"(\w+) =>", template) == [port["name"] for port in ports]
    (tmp_path / "top.vhd").write_text(
        "{}entity top is end;\narchitecture a of top is signal clk, rst : std_logic;\n{}"
        "begin\n{}end;\n".format(*parts)
    )
    run_as_user(["ghdl", "-a", "--std=93", *sources[::2], "top.vhd"], tmp_path)
    tied = {name: int(bits, 2) for name, bits in run_vhdl(tmp_path, *sources, "top.vhd").items()}
    set_bits = {name: value for name, value in tied.items() if value}
    assert set_bits == {"gamma": 1 << 14, "input_noise": 3 << 30, "learn": 1}
    assert tied.keys() > {"hold", "load", "load_data", "s_axis_tuser"}


def test_the_package_has_every_constant_of_the_c_header(tmp_path):
    header = write(tmp_path, "echo")["echo.h"]
    constants = dict(re.findall(r"^#define (\w+) (0x[\dA-F]+|\d+)u?$", header, re.MULTILINE))
    assert len(constants) > 50
    reports = "".join(f'report "{name}=" & to_string({name});\n' for name in constants)
    (tmp_path / "top.vhd").write_text(
        "library ieee; use ieee.std_logic_1164.all; use work.echo_pkg.all; entity top is end;\n"
        f"architecture a of top is begin process begin {reports} wait; end process; end;\n"
    )
    printed = run_vhdl(tmp_path, "echo_pkg.vhd", "top.vhd")
    values = {name: int(text, 2 if len(text) == 32 else 10) for name, text in printed.items()}
    assert values == {name: int(text, 0) for name, text in constants.items()}
