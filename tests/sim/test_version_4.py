"""Both benches on the ports of format version 4: they pass a sound core, and fail a faulty one."""

import json
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, FixedPointFilter, scenario_for
from dcd_rtls.rtl import generate_verilog, make_manifest
from dcd_rtls.sim import Traffic, cosimulate
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.stimulus import Plan, Vectors
from support import needs_icarus, quick_if, with_faulty_output
from sweep_cases import small_core

pytestmark = needs_icarus

SMALL = {"algorithm": "rls", "width": 8, "packets": True}
CORES = {
    "outputs": small_core("least", taps=2, outputs=3, **SMALL),
    "monitor": small_core("least", taps=1, outputs=2, bus="axi-lite", monitor=True, **SMALL),
}


@cache
def verilog(name):
    return generate_verilog(*CORES[name])


def signals(config):
    """Packets of a block and a bit, of one sample and of a few; the last has no `tlast`."""
    count = config.block + 12
    x, y = scenario_for(config, count, level_dbfs=-12).codes(config)
    return x, y, np.isin(np.arange(count), [count - 8, count - 7])


@pytest.mark.parametrize("name", quick_if(["outputs"], CORES))
def test_the_report_has_the_shapes_and_the_values_of_the_models_result(name):
    config, hardware = CORES[name]
    x, y, last = signals(config)
    options = {"verilog": verilog(name), "traffic": Traffic(unknown_junk=True), "pauses": [3]}
    report = cosimulate(config, hardware, x, y, last=last, simulator="icarus", **options)
    assert report.passed, str(report)
    expected = FixedPointFilter(config).run(x, y, last=last)
    assert expected.weights.any(axis=1).all()
    for column in ("estimate", "error", "status", "weights"):
        assert np.array_equal(getattr(report, column), getattr(expected, column))
    assert list(report.weight_readings) == [len(y) - 7, len(y)]


@pytest.mark.parametrize(
    ("name", "output", "fault", "in_bench", "in_cosim"),
    [
        ("outputs", "m_axis_tdata", "good ^ (64'd1 << 40)", "error2 is", "error2"),
        pytest.param(
            *("outputs", "weight_data", "good ^ (weight_addr == 5)", "weight 4 is", "weight"),
            marks=pytest.mark.long,
        ),
        pytest.param("monitor", "irq", "1'b1", "irq is 1", "irq", marks=pytest.mark.long),
    ],
)
def test_both_benches_see_a_fault(name, output, fault, in_bench, in_cosim, tmp_path):
    config, hardware = CORES[name]
    faulty = with_faulty_output(verilog(name), make_manifest(config, hardware), output, fault)
    x, y = scenario_for(config, 4).codes(config)
    assert in_bench in Bench(tmp_path, config, hardware, verilog=faulty).run(Vectors(x, y)).message
    report = cosimulate(config, hardware, x, y, verilog=faulty, simulator="icarus")
    assert report.first_mismatch.signal.startswith(in_cosim)


def test_a_pause_waits_for_its_packets_end_and_a_reset_ends_a_packet():
    vectors = Vectors([1] * 9, [1] * 9, last=np.arange(9) == 2, pauses=[0, 1, 3, 4, 7], resets=[6])
    plan = Plan.of(Config(packets=True), vectors)
    assert plan.pauses == [0, 3, 6, 9]
    assert np.flatnonzero(plan.stimulus.last).tolist() == [2, 5, 8]


@pytest.mark.parametrize(
    "core", ["--bursts --block least", pytest.param("--levels 2", marks=pytest.mark.long)]
)
def test_cosim_gives_the_weights_of_run_on_a_recording_of_packets(core, tmp_path):
    rng = np.random.default_rng(0)
    y = rng.choice([-0.25, 0.25], 60)
    gain = np.repeat([1.5, -1, 0.8], 20)
    np.savez(tmp_path / "packets.npz", x=gain * y + 0.02 * rng.standard_normal(60), y=y)
    options = f"--taps 1 --algorithm rls --updates 4 --packet-length 20 --preamble 8 {core} --json"
    arguments = [str(tmp_path / "packets.npz"), *options.split()]
    cosim = CliRunner().invoke(main, ["cosim", *arguments, "--sim", "icarus"])
    assert cosim.exit_code == 0, cosim.output
    weights = json.loads(cosim.stdout)["weights"]
    assert weights == json.loads(CliRunner().invoke(main, ["run", *arguments]).stdout)["weights"]
    assert weights == pytest.approx([1 / 0.8], abs=0.1)
