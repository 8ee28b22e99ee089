"""Cores of format version 3: their files, and both benches on their new ports."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, InputError, load_config, scenario_for
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.export.manifest import generate_command
from dcd_rtls.sim import Traffic, cosimulate, load_manifest
from dcd_rtls.sim.standalone import Bench
from dcd_rtls.sim.vectors import Vectors, vector_text
from support import needs_icarus, with_faulty_output
from verilog_checks import slang_errors, verilator_lint, with_multiplexers

pytestmark = needs_icarus

SMALL = Config(taps=2, width=9, forget_shift=5, algorithm="rls", start_weights=(0.5, -0.25))
COMPLEX = replace(SMALL, complex=True, start_weights=(0.5 - 0.25j, -1j))


def line_rate(config, hardware):
    config = replace(config, block=1024, stride=hardware.samples_per_clock)
    return replace(config, block=hardware.least_block(config)), hardware


CORES = {
    "folded-registers": (
        replace(COMPLEX, inputs=2, bursts=True, delay=-9),
        Hardware(bus="axi-lite", user_bits=40),
    ),
    "beats": line_rate(replace(SMALL, delay=20), Hardware(samples_per_clock=2, user_bits=3)),
    "folded-ports": (replace(COMPLEX, bursts=True, delay=-2), Hardware(user_bits=256)),
    "beats-registers": line_rate(
        replace(COMPLEX, bursts=True, delay=-8), Hardware(samples_per_clock=4, bus="axi-lite")
    ),
    "shared-multipliers": line_rate(replace(SMALL, delay=11), Hardware(clocks_per_sample=3)),
}
QUICK = ("folded-registers", "beats")
each_core = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.long) for name in CORES]
)


@dataclass
class Core:
    folder: Path
    config: Config
    hardware: Hardware
    manifest: dict
    verilog: str
    said: str

    def vectors(self):
        """A load amid results under way, a reset back to the start weights, and another load."""
        config, rng = self.config, np.random.default_rng(3)
        stretch = max(8 * (5 * config.block // 16), 16)
        x, y = scenario_for(config, stretch + 40).codes(config)
        controls = {"learn": rng.random(len(y)) < 0.8} if config.bursts else {}
        codes = np.array([-256, 255]) + (np.array([7j, -100j]) if config.complex else 0)
        loads = {24: codes, 32 + stretch: codes[::-1]}
        vectors = Vectors(x, y, controls, rng.random(len(y)) < 0.2, [0], [24 + stretch], loads)
        return vectors.in_beats(self.hardware.samples_per_clock)

    def cosimulate(self, vectors, **options):
        given = {name: getattr(vectors, name) for name in ("last", "pauses", "resets", "loads")}
        given |= {"verilog": self.verilog, "simulator": "icarus", **vectors.controls}
        return cosimulate(self.config, self.hardware, vectors.x, vectors.y, **given | options)

    def bench(self, folder, verilog=None):
        return Bench(folder, self.config, self.hardware, verilog=verilog or self.verilog)


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    @cache
    def generate(name):
        folder, (config, hardware) = tmp_path_factory.mktemp(name), CORES[name]
        _, *arguments = generate_command(config, hardware).split()
        made = CliRunner().invoke(main, [*arguments, "--samples", "41", "-o", str(folder)])
        assert made.exit_code == 0, made.output
        manifest = load_manifest(folder / "dcd_rtls.json")
        verilog = with_multiplexers(config, hardware)
        return Core(folder, config, hardware, manifest, verilog, made.stderr)

    return generate


@each_core
def test_the_stored_files_open_whole_and_pass(generated, name, tmp_path):
    core = generated(name)
    assert core.manifest["format_version"] == 3
    assert Config(**core.manifest["config"]) == core.config
    assert Hardware(**core.manifest["hardware"]) == core.hardware
    assert load_config(core.folder / "dcd_rtls.toml") == core.config
    assert slang_errors(core.folder / "dcd_rtls.v", core.folder / "dcd_rtls_tb.v") == ""
    linted = verilator_lint(core.folder, "-Wall", "dcd_rtls.vlt", "dcd_rtls.v")
    assert linted.returncode == 0, linted.stdout[:3000]
    vectors = core.folder / "dcd_rtls_vectors.txt"
    assert vectors.read_text().split()[2] == "3"
    bench = core.bench(tmp_path, (core.folder / "dcd_rtls.v").read_text())
    spare = 41 % core.hardware.samples_per_clock
    assert bench.run_file(vectors).message.startswith(f"PASS: {41 - spare} samples")
    assert ("the last 1 of 41" in core.said) == bool(spare)


@each_core
def test_both_benches_pass_with_loads_and_no_unknown_bit(generated, name, tmp_path):
    core = generated(name)
    vectors = core.vectors()
    verdict = core.bench(tmp_path).run(vectors)
    assert verdict.passed, verdict.message
    report = core.cosimulate(vectors, traffic=Traffic(unknown_junk=True))
    assert report.passed, str(report)
    assert report.ready_at == core.manifest["reset_cycles"]


def test_each_new_input_has_a_default(generated):
    def defaults(name):
        ports = generated(name).manifest["ports"]
        return {port["name"]: port["default"] for port in ports if "default" in port}

    assert defaults("folded-registers") == {"s_axis_tuser": 0, "learn": 1}
    tied = dict.fromkeys(("s_axis_tuser", "load_addr", "load_data", "load_write", "load"), 0)
    assert tied.items() <= defaults("beats").items()


def test_a_beat_holds_its_oldest_sample_lowest_and_the_user_bits_above_the_status(generated):
    packing = generated("beats").manifest["packing"]
    assert {port: [(f["name"], f["lsb"]) for f in packing[port]] for port in packing} == {
        "s_axis_tdata": [("x_s0", 0), ("y_s0", 16), ("x_s1", 32), ("y_s1", 48)],
        "m_axis_tdata": [
            ("estimate_s0", 0),
            ("error_s0", 16),
            ("estimate_s1", 32),
            ("error_s1", 48),
        ],
        "m_axis_tuser": [("status_s0", 0), ("status_s1", 8), ("user", 16)],
    }


@pytest.mark.parametrize(
    ("name", "output", "bit", "signal"),
    [
        ("folded-registers", "m_axis_tuser", 47, "tuser"),
        pytest.param("beats", "m_axis_tuser", 8, "status", marks=pytest.mark.long),
        pytest.param("beats", "m_axis_tdata", 48, "error", marks=pytest.mark.long),
    ],
)
def test_both_benches_see_a_wrong_bit_high_in_a_beat(
    generated, tmp_path, name, output, bit, signal
):
    core = generated(name)
    faulty = with_faulty_output(core.verilog, core.manifest, output, f"good ^ (64'd1 << {bit})")
    vectors = Vectors(*scenario_for(core.config, 4).codes(core.config))
    assert f"{signal} is" in core.bench(tmp_path, faulty).run(vectors).message
    mismatch = core.cosimulate(vectors, verilog=faulty).first_mismatch
    assert mismatch[:2] == (core.hardware.samples_per_clock - 1, signal)


@pytest.mark.long
@pytest.mark.parametrize("period", [3, 4, 5, 7])
def test_a_converters_strobes_are_all_taken(generated, period):
    core = generated("shared-multipliers")
    vectors = Vectors(*scenario_for(core.config, 3 * core.config.block).codes(core.config))
    report = core.cosimulate(vectors, traffic=Traffic(back_pressure=False, period=period))
    assert report.passed, str(report)
    assert set(np.diff(report.accepted_at[1:])) == {period}


@pytest.mark.long
def test_both_benches_fail_a_core_that_is_deaf_at_one_period(generated, tmp_path):
    core = generated("shared-multipliers")
    deaf = with_faulty_output(core.verilog, core.manifest, "s_axis_tready", "good && !taken[3]")
    inner, _, links = deaf.partition("inner core(")
    deaf = (
        f"{inner}reg [3:0] taken = 0;\n"
        "always @(posedge clk) taken <= {taken, !rst && s_axis_tvalid && s_axis_tready};\n"
        f"inner core({links.replace('(s_axis_tvalid)', '(s_axis_tvalid && !taken[3])')}"
    )
    vectors = Vectors(*scenario_for(core.config, 600).codes(core.config))
    assert "s_axis_tready is 0" in core.bench(tmp_path, deaf).run(vectors).message
    assert core.cosimulate(vectors, verilog=deaf).first_mismatch.signal == "s_axis_tready"


@pytest.mark.parametrize("manifest", [pytest.param(True, marks=pytest.mark.long), False])
def test_cosim_finds_the_options_and_says_what_fills_no_beat(generated, tmp_path, manifest):
    core = generated("beats-registers" if manifest else "beats")
    verilog = core.folder / "dcd_rtls.v"
    if not manifest:
        (tmp_path / "alone.v").write_text(verilog.read_text())
        verilog = tmp_path / "alone.v"
    options = ["--verilog", str(verilog), "--sim", "icarus", "--samples", "41", "--json"]
    ran = CliRunner().invoke(main, ["cosim", *options])
    assert ran.exit_code == 0, ran.output
    assert json.loads(ran.stdout)["samples"] == 40
    assert Config(**json.loads(ran.stdout)["config"]) == core.config
    assert "the last 1 of 41" in ran.stderr


@pytest.mark.long
def test_cosim_tries_the_load_ports(generated, tmp_path):
    core = generated("folded-ports")
    deaf = with_faulty_output(core.verilog, core.manifest, "loading", "good")
    inner, _, links = deaf.partition("inner core(")
    (tmp_path / "deaf.v").write_text(f"{inner}inner core({links.replace('(load_write)', '(0)')}")
    (tmp_path / "deaf.json").write_text(json.dumps(core.manifest))
    options = ["--verilog", str(tmp_path / "deaf.v"), "--sim", "icarus", "--samples", "4"]
    ran = CliRunner().invoke(main, ["cosim", *options])
    assert (ran.exit_code, "sample 3: weight_i[0]" in ran.stdout) == (1, True), ran.output


def test_in_beats_moves_everything_to_whole_beats():
    hold, last = np.arange(11) % 5 == 3, np.arange(11) == 5
    given = Vectors(range(11), range(11), {"hold": hold, "gamma": 2}, last, [3, 11], [5], {7: [1]})
    aligned = given.in_beats(4)
    assert list(aligned.x) == list(aligned.y) == list(range(8))
    assert aligned.controls["hold"].tolist() == [True] * 4 + [False] * 4
    assert aligned.controls["gamma"] == 2
    assert aligned.last.tolist() == [False] * 4 + [True] * 4
    assert (aligned.pauses, aligned.resets, aligned.loads) == ([0, 8], [4], {4: [1]})
    with pytest.raises(InputError, match="only 3"):
        Vectors([1, 2, 3], [1, 2, 3]).in_beats(4)


@pytest.mark.parametrize(
    ("change", "in_bench", "in_cosim"),
    [
        ({"x": [1] * 3, "y": [1] * 3}, "do not fill whole beats", "3 leave 1 over"),
        ({"controls": {"hold": [0, 1, 1, 1]}}, "changes within a beat", "hold changes within"),
        ({"resets": [1]}, "do not fill whole beats", "between beats of 2"),
    ],
)
def test_what_splits_a_beat_is_refused(generated, tmp_path, change, in_bench, in_cosim):
    core, vectors = generated("beats"), replace(Vectors([1] * 4, [1] * 4), **change)
    (tmp_path / "split.txt").write_text("".join(vector_text(core.config, vectors)))
    assert in_bench in core.bench(tmp_path).run_file(tmp_path / "split.txt").message
    with pytest.raises(InputError, match=in_cosim):
        core.cosimulate(vectors)


@pytest.mark.parametrize(
    ("config", "loads", "message"),
    [
        (replace(SMALL, start_weights=None), {1: [0, 0]}, "only a core with start_weights"),
        (SMALL, {1: [0]}, "weights"),
        (SMALL, {1: [0, 256]}, "weights"),
        (SMALL, {3: [0, 0]}, "from 0 to 2"),
    ],
)
def test_a_load_that_cannot_be_is_refused(config, loads, message):
    with pytest.raises(InputError, match=message):
        list(vector_text(config, Vectors([1, 2], [1, 2], loads=loads)))
    with pytest.raises(InputError, match=message):
        cosimulate(config, None, [1, 2], [1, 2], loads=loads)
