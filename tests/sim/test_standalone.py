"""The plain-Verilog bench passes a good core, and fails on each kind of fault."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from dcd_rtls.model import Config, InputError, ToolError, scenario_for
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.sim.exercises import built_in_length
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.vectors import Vectors, built_in, default_length, exercising, vector_text
from support import needs_icarus, with_faulty_output

pytestmark = needs_icarus

CONFIG = Config(taps=3, forget_shift=4, width=10)
HARDWARE = Hardware(lanes=3)


def run_bench(config, hardware, vectors, **options):
    with TemporaryDirectory() as folder:
        return Bench(Path(folder), config, hardware, **options).run(vectors)


def vectors_for(config, samples):
    return built_in(config, *scenario_for(config, samples).codes(config))


def lines_for(samples):
    return "".join(vector_text(CONFIG, vectors_for(CONFIG, samples))).splitlines()


def play(bench, tmp_path, lines, line_end="\n"):
    path = tmp_path / "edited vectors.txt"
    path.write_bytes("".join(line + line_end for line in lines).encode())
    return bench.run_file(path)


@pytest.fixture(scope="module")
def verilog():
    return generate_verilog(CONFIG, HARDWARE)


@pytest.fixture(scope="module", params=["icarus", "verilator"])
def bench(request, verilog, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a bench")
    return Bench(folder, CONFIG, HARDWARE, verilog=verilog, simulator=request.param, long_run=False)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_good_core_passes(bench, seed):
    verdict = bench.run(vectors_for(CONFIG, 40), seed=seed)
    assert verdict.passed
    assert verdict.message.startswith("PASS: 40 samples")


def test_windows_line_ends_are_read(bench, tmp_path):
    assert play(bench, tmp_path, lines_for(5), "\r\n").passed


@pytest.mark.parametrize(
    ("kind", "column", "bit", "message"),
    [
        ("s", -3, 0, "sample 4: estimate is"),
        ("s", -2, 9, "sample 4: error is"),
        ("s", -1, 7, "sample 4: status is"),
        ("w", 1, 0, "after 5 samples: weight 0 is"),
        ("w", 3, 9, "after 5 samples: weight 2 is"),
    ],
)
def test_one_wrong_bit_fails(bench, tmp_path, kind, column, bit, message):
    lines = lines_for(5)
    row = max(n for n, line in enumerate(lines) if line.startswith(f"{kind} "))
    words = lines[row].split()
    words[column] = str(int(words[column]) ^ 1 << bit)
    lines[row] = " ".join(words)
    verdict = play(bench, tmp_path, lines)
    assert not verdict.passed
    assert verdict.message.startswith(f"FAIL: {message}")


def replacing(old, new):
    return lambda lines: [line.replace(old, new) for line in lines]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: [], "cut short"),
        (lambda lines: lines[:2], "cut short"),
        (lambda lines: lines[:-1], "cut short"),
        (lambda lines: [*lines[:-3], lines[-3][:12]], "cut short"),
        (lambda lines: [*lines[:-3], "end"], "another number of samples"),
        (lambda lines: [line for line in lines if line[0] != "w"], "holds no weights"),
        (lambda lines: [*lines[:2], "q", *lines[2:]], "unknown kind of line"),
        (lambda lines: ["x,y", *lines], "not a vector file"),
        (replacing("format_version 1", "format_version 2"), "unknown format_version"),
        (replacing("width 10", "width 12"), "made for another core"),
        (replacing("samples 5", "samples 0"), "holds no samples"),
    ],
)
def test_a_damaged_vector_file_fails(bench, tmp_path, edit, message):
    verdict = play(bench, tmp_path, edit(lines_for(5)))
    assert not verdict.passed
    assert message in verdict.message


def test_a_missing_vector_file_fails(bench):
    verdict = bench.run_file(Path("absent.txt"))
    assert not verdict.passed
    assert verdict.message.startswith("FAIL: vector file absent.txt: cannot be opened")


@pytest.mark.parametrize(
    ("output", "expression", "message"),
    [
        ("m_axis_tdata", "good", "PASS"),
        ("m_axis_tdata", "{good[31:1], 1'bx}", "FAIL: sample 0: estimate is X"),
        ("m_axis_tdata", "{~good[31], good[30:0]}", "FAIL: sample 0: error is"),
        ("m_axis_tuser", "{1'bz, good[6:0]}", "FAIL: sample 0: status is Z"),
        ("m_axis_tlast", "!good", "FAIL: sample 0: tlast is"),
        ("m_axis_tvalid", "good ? 1'b1 : 1'bx", "FAIL: sample 0: s_axis_tready or m_axis_tvalid"),
        ("m_axis_tvalid", "1", "FAIL: sample 0: m_axis_tvalid is 1"),
        ("m_axis_tvalid", "0", "FAIL: sample 0: time-out"),
        ("weight_data", "good | 10'bx", "is x, expected"),
    ],
)
def test_a_faulty_core_fails(verilog, output, expression, message):
    faulty = with_faulty_output(verilog, make_manifest(CONFIG, HARDWARE), output, expression)
    verdict = run_bench(CONFIG, HARDWARE, vectors_for(CONFIG, 3), verilog=faulty)
    assert verdict.passed == (message == "PASS")
    assert message in verdict.message


def test_verilog_that_does_not_compile_is_a_tool_error():
    with pytest.raises(ToolError, match="cannot compile"):
        run_bench(CONFIG, HARDWARE, vectors_for(CONFIG, 3), verilog="module dcd_rtls(")


@pytest.mark.parametrize(
    ("config", "hardware"),
    [
        (Config(taps=1, forget_shift=4, width=8), Hardware(bus="axi-lite")),
        (Config(taps=1, input="vector", width=18), Hardware(arch="direct", bus="axi-lite")),
    ],
)
def test_other_ports_and_buses_pass(config, hardware):
    assert run_bench(config, hardware, vectors_for(config, 18), simulator="icarus-2012").passed


def test_the_built_in_vectors_move_every_control_and_reach_both_rails():
    config = Config()
    rows = [
        line.split() for line in "".join(vector_text(config, vectors_for(config, 200))).split("\n")
    ]
    table = np.array([row[1:] for row in rows if row[:1] == ["s"]], np.int64)
    assert len(table) == 200
    assert all(len(set(column)) > 1 for column in table.T)
    assert table[:, 4:6].min(axis=0).tolist() == [-32768] * 2
    assert table[:, 4:6].max(axis=0).tolist() == [32767] * 2
    assert ["r"] in rows


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [built_in, exercising])
def test_a_line_rate_core_that_ignores_a_control_would_fail(make, seed):
    config = Config(taps=4, block=300, updates=8)
    # The lengths at which `generate` and `cosim` use them.
    samples = built_in_length(config, 1) if make is built_in else default_length(config, 200, 10**6)
    signals = scenario_for(config, samples, seed=seed).codes(config)
    vectors = make(config, *signals, seed=seed)

    def outputs(controls):
        lines = "".join(vector_text(config, replace(vectors, controls=controls))).splitlines()
        return [line.split()[-3:] for line in lines]

    for ignored in vectors.controls:
        others = {name: values for name, values in vectors.controls.items() if name != ignored}
        assert outputs(others) != outputs(vectors.controls), ignored


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        (Vectors([], []), "at least one"),
        (Vectors([1, 2], [1]), "same number"),
        (Vectors([1, 2], [1, 2], {"hold": [1, 0, 1]}), "one for each"),
        (Vectors([1, 2], [1, 2], pauses=[3]), "from 0 to 2"),
    ],
)
def test_unusable_vectors_are_refused(vectors, message):
    with pytest.raises(InputError, match=message):
        list(vector_text(CONFIG, vectors))
