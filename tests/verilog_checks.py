"""What every generated Verilog file must stand."""

import re
from unittest import mock

from pyslang import Bag, DiagnosticEngine, TimeScale
from pyslang.ast import Compilation, CompilationOptions
from pyslang.syntax import SyntaxTree

from dcd_rtls.rtl import generate_verilog
from dcd_rtls.sim.tools import call, find_verilator


def without_initial_values(text):
    bare, removed = re.subn(r"^( *reg [^=;]*?) = [^;]*;", r"\1;", text, flags=re.MULTILINE)
    assert removed
    assert not re.search(r"^ *(initial\b|reg .*=)", bare, re.MULTILINE)
    return bare


def with_multiplexers(config, hardware):
    """The core with `?:` for each `if`. It passes an X on, where `if` takes an X for false."""
    with mock.patch("dcd_rtls.rtl.export.verilog.with_vendor_registers", str):
        return generate_verilog(config, hardware)


def verilator_lint(folder, *arguments):
    return call([find_verilator().path, "--lint-only", *arguments], folder)


def slang_errors(*files, default_timescale=False):
    """What an independent front end refuses, with each file a unit of its own."""
    options = CompilationOptions()
    if default_timescale:
        options.defaultTimeScale = TimeScale.fromString("1ns/1ps")
    compilation = Compilation(Bag([options]))
    for file in files:
        compilation.addSyntaxTree(SyntaxTree.fromFile(str(file)))
    errors = [found for found in compilation.getAllDiagnostics() if found.isError()]
    return DiagnosticEngine.reportAll(compilation.sourceManager, errors)


def bad_names(text, top):
    """Modules and ports that are not plain identifiers, or that say nothing of what they are."""
    modules = re.findall(r"^module (.*?)\((.*?)\);", text, re.MULTILINE | re.DOTALL)
    assert len(modules) == text.count("endmodule") > 1
    assert "\\" not in text
    bad = []
    for module, listed in modules:
        if not re.fullmatch(rf"{top}(__\w+)?", module) or re.search(r"_\d\d+(__|$)", module):
            bad.append(module)
        ports = [port.strip() for port in listed.split(",")]
        nameless = r"port_\d+_\d+|bits(_(in|out)\d*)?|.*\W.*"
        bad += [f"{module}.{port}" for port in ports if re.fullmatch(nameless, port, re.ASCII)]
    return bad
