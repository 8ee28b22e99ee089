"""Each variant's delivered files, under the checks of the other cores. Each core has several."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, FixedPointFilter, load_config, scenario_for
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.model.codes import to_json
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.export.manifest import generate_command
from dcd_rtls.sim import Traffic, cosimulate, load_manifest
from dcd_rtls.sim.launch import Design, launch
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.tools import find_icarus
from dcd_rtls.sim.vectors import exercising
from support import needs_icarus, quick_if, with_faulty_output
from verilog_checks import bad_names, slang_errors, verilator_lint, without_initial_values

pytestmark = needs_icarus

SMALL = Config(taps=3, width=9, forget_shift=6)
BCRLS = replace(SMALL, complex=True, algorithm="bcrls", input_noise=0.001)


CORES = {
    "complex-bcrls-feedback": (
        replace(BCRLS, feedback=1, input="vector", tap_noise=(1, 0.5)),
        Hardware(bus="axi-lite"),
    ),
    "complex-rls": (replace(SMALL, complex=True, algorithm="rls"), Hardware()),
    # Several weights must change at once, or a torn set could not show.
    "line-rate": (with_auto_block(replace(SMALL, updates=4)), Hardware()),
    "line-rate-complex-bcrls": (with_auto_block(BCRLS), Hardware(bus="axi-lite")),
}
each_core = pytest.mark.parametrize(
    "name", quick_if(["complex-bcrls-feedback", "line-rate"], CORES)
)


@dataclass
class Core:
    folder: Path
    manifest: dict
    config: Config
    hardware: Hardware
    bare_verilog: str

    def signals(self, count):
        return scenario_for(self.config, count).codes(self.config)


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    @cache
    def generate(name):
        folder = tmp_path_factory.mktemp(name)
        config, hardware = CORES[name]
        _, *arguments = generate_command(config, hardware).split()
        arguments += [] if config.core.solves_in_blocks else ["--samples", "24"]
        made = CliRunner().invoke(main, [*arguments, "-o", str(folder)])
        assert made.exit_code == 0, made.output
        manifest = load_manifest(folder / "dcd_rtls.json")
        bare = without_initial_values((folder / "dcd_rtls.v").read_text())
        assert load_config(folder / "dcd_rtls.toml") == config
        return Core(folder, manifest, config, hardware, bare)

    return generate


@each_core
def test_the_files_are_of_version_2_and_pass_both_linters(generated, name):
    core = generated(name)
    assert (core.manifest["format_version"], Config(**core.manifest["config"])) == (2, core.config)
    assert (core.folder / "dcd_rtls_vectors.txt").read_text().split()[2] == "2"
    linted = verilator_lint(core.folder, "-Wall", "dcd_rtls.vlt", "dcd_rtls.v")
    assert linted.returncode == 0, linted.stdout[:3000]
    assert slang_errors(core.folder / "dcd_rtls.v", core.folder / "dcd_rtls_tb.v") == ""
    assert bad_names(core.bare_verilog, "dcd_rtls") == []


@each_core
def test_the_bench_passes_with_no_initial_values(generated, name, tmp_path):
    core = generated(name)
    bench = Bench(tmp_path, core.config, core.hardware, verilog=core.bare_verilog)
    assert (tmp_path / "bench.v").read_text() == (core.folder / "dcd_rtls_tb.v").read_text()
    verdict = bench.run_file(core.folder / "dcd_rtls_vectors.txt")
    assert verdict.passed, verdict.message


@each_core
def test_cosim_passes_with_unknown_junk_and_a_reset(generated, name):
    core = generated(name)
    x, y = core.signals(max(16, 3 * core.config.block))
    report = cosimulate(
        *(core.config, core.hardware, x, y),
        **exercising(core.config, x, y).controls,
        resets=[5],
        verilog=core.bare_verilog,
        simulator="icarus",
        traffic=Traffic(unknown_junk=True),
    )
    assert report.passed, str(report)
    assert report.weights.any()
    assert (
        np.iscomplexobj(report.estimate) == np.iscomplexobj(report.weights) == core.config.complex
    )


def test_the_first_line_gives_cosim_a_variants_options_and_json_has_i_and_q(generated, tmp_path):
    core = generated("complex-rls")
    (tmp_path / "alone.v").write_text(core.bare_verilog)
    options = ["--sim", "icarus", "--samples", "6", "--controls", "steady", "--json"]
    ran = CliRunner().invoke(main, ["cosim", "--verilog", str(tmp_path / "alone.v"), *options])
    assert ran.exit_code == 0, ran.output
    weights = FixedPointFilter(core.config).run(*core.signals(6)).weights
    assert json.loads(ran.stdout)["weights"] == to_json(core.config.weight_format.to_real(weights))


@pytest.mark.parametrize(
    ("output", "bit", "in_bench", "in_cosim"),
    [
        ("m_axis_tdata", 48, "error_q is", "error_q"),
        ("weight_data", 31, "Q of weight", "weight_q[0]"),
    ],
    ids=["error", "weight-padding"],
)
def test_both_benches_see_a_fault_in_q(generated, tmp_path, output, bit, in_bench, in_cosim):
    core = generated("complex-rls")
    flipped = f"good ^ ((good != 0) << {bit})"
    faulty = with_faulty_output(core.bare_verilog, core.manifest, output, flipped)
    bench = Bench(tmp_path, core.config, core.hardware, verilog=faulty)
    assert in_bench in bench.run_file(core.folder / "dcd_rtls_vectors.txt").message
    report = cosimulate(
        core.config, core.hardware, *core.signals(3), verilog=faulty, simulator="icarus"
    )
    assert report.first_mismatch.signal == in_cosim


def test_the_bench_fails_a_line_rate_core_that_refuses_one_sample(generated, tmp_path):
    core = generated("line-rate")
    hesitant = with_faulty_output(
        core.bare_verilog,
        core.manifest,
        "s_axis_tready",
        f"good && dcd_rtls_tb.sent != {3 * core.config.block}",
    )
    bench = Bench(tmp_path, core.config, core.hardware, verilog=hesitant)
    assert "s_axis_tready is 0" in bench.run_file(core.folder / "dcd_rtls_vectors.txt").message


@pytest.mark.parametrize("name", ["line-rate", "line-rate-complex-bcrls"])
def test_weights_read_in_full_flow_are_coherent_and_cost_no_clock(generated, name):
    core = generated(name)
    x, y = core.signals(7 * core.config.block)
    design = Design(core.bare_verilog, "dcd_rtls")
    outcome = launch(find_icarus(), design, "benches.live_weights_bench", (core.manifest, x, y))
    assert outcome.record, outcome.trouble
    exchange, readings = outcome.record
    run = FixedPointFilter(core.config).run(x, y, history=True)
    assert exchange.error == run.error.tolist()
    assert set(np.diff(exchange.accepted_at)) == {1}

    after = [[0] * core.config.taps, *run.history.tolist()]
    for first, last, weights, count in readings:
        counts = range(first, min(last + core.manifest["latency"], len(y)) + 1)
        assert count in (None, *counts)
        assert weights in [after[n] for n in (counts if count is None else [count])]
    assert len({tuple(weights) for _, _, weights, _ in readings}) > 3
    if core.hardware.bus == "axi-lite":
        assert {(count + 1) % core.config.block for *_, count in readings} >= {0, 1}


@pytest.mark.long
def test_the_registers_reach_every_weight_above_256_complex_taps():
    config = Config(taps=260, width=8, complex=True, algorithm="rls", input="vector", updates=2)
    x = np.zeros(config.x_shape(3), complex)
    x[:, -1] = 60 - 40j
    report = cosimulate(config, Hardware(lanes=2, bus="axi-lite"), x, [30j] * 3, pauses=[])
    assert report.passed, str(report)
    assert report.weights[-1].imag
