"""`cosimulate` and `dcd-rtls cosim`: a good core passes, and each kind of bad one fails."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, FixedPointFilter, InputError, ToolError, scenario_for
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.sim import Exchange, MismatchError, Scoreboard, cosimulate, load_manifest
from dcd_rtls.sim.exchange import Stimulus
from support import needs_icarus

CONFIG = Config(taps=1, forget_shift=4, width=9)
HARDWARE = Hardware("direct", name="tiny")
MANIFEST = make_manifest(CONFIG, HARDWARE)
X, Y = scenario_for(CONFIG, 60).codes(CONFIG)
EXPECTED = FixedPointFilter(CONFIG).run(X, Y, history=True)


@cache
def good_core():
    return generate_verilog(CONFIG, HARDWARE)


def faulty_core(extra="", **changed):
    """The core, with an expression in place of some ports; `good` is an output's true value.

    `taken` counts the results, `waited` says that one is stalled, and `was_valid` is for samples.
    """
    ports, links, body = [], [], []
    for port in MANIFEST["ports"]:
        name, bits = port["name"], f"[{port['width'] - 1}:0]"
        ports.append(f"{port['direction']} {bits} {name}")
        if port["direction"] == "input":
            links.append(f".{name}({changed.get(name, name)})")
        else:
            links.append(f".{name}(good_{name})")
            value = changed.get(name, "good").replace("good", f"good_{name}")
            body.append(f"wire {bits} good_{name}; assign {name} = {value};")
    inner = good_core().replace("module tiny(", "module inner(")
    return f"""{inner}
        module tiny({", ".join(ports)});
          integer taken = 0;
          reg waited = 0;
          always @(posedge clk) if (!rst) begin
            taken <= taken + (m_axis_tvalid && m_axis_tready);
            waited <= m_axis_tvalid && !m_axis_tready;
          end
          {extra}
          {" ".join(body)}
          inner core({", ".join(links)});
        endmodule
    """


def simulate(verilog, **options):
    return cosimulate(CONFIG, HARDWARE, X, Y, verilog=verilog, simulator="icarus", **options)


@needs_icarus
def test_the_report_carries_the_cores_own_results(tmp_path):
    counts = []
    report = simulate(
        faulty_core(), pauses=[0, 7], waves=tmp_path / "a.vcd", progress=counts.append
    )
    assert report.passed
    assert (report.samples, report.mismatches, report.first_mismatch) == (60, 0, None)
    for column in ("estimate", "error", "status", "weights"):
        assert np.array_equal(getattr(report, column), getattr(EXPECTED, column))
    readings = {count: weights.tolist() for count, weights in report.weight_readings.items()}
    assert readings == {0: [0], 7: EXPECTED.history[6].tolist(), 60: EXPECTED.weights.tolist()}
    assert np.diff(report.accepted_at).min() == 1 < np.diff(report.accepted_at).max()
    assert (report.delivered_at - report.accepted_at).max() > MANIFEST["latency"]
    assert counts
    assert "m_axis_tdata" in (tmp_path / "a.vcd").read_text()


@needs_icarus
def test_a_mismatch_names_the_sample_the_signal_and_both_values():
    report = simulate(faulty_core(m_axis_tdata="good ^ (taken == 17 || taken == 40)"))
    right = EXPECTED.estimate[17]
    assert not report
    assert report.first_mismatch == (17, "estimate", right, right ^ 1)
    assert (report.samples, report.mismatches) == (60, 2)
    assert report.estimate[17] == right ^ 1
    assert f"sample 17: estimate is {right ^ 1}, expected {right}" in str(report)


FAULTS = {
    "padding": ({"m_axis_tdata": "good ^ ((taken == 9) << 31)"}, 9, "error"),
    "status": ({"m_axis_tuser": "good ^ ((taken == 59) << 7)"}, 59, "status"),
    "tlast": ({"m_axis_tlast": "good ^ (taken == 0)"}, 0, "tlast"),
    "weight": ({"weight_data": "good ^ (taken == 60 && good != 0)"}, 59, "weight[0]"),
    "unknown-weight": ({"weight_data": "taken == 60 ? 1'bx : good"}, 59, "weight[0]"),
    "unknown-status": ({"m_axis_tuser": "taken == 3 ? 1'bx : good"}, 3, "m_axis_tuser"),
    "unknown-valid": ({"m_axis_tvalid": "taken == 3 ? 1'bz : good"}, 3, "m_axis_tvalid"),
    "unknown-ready": ({"s_axis_tready": "1'bx"}, 0, "s_axis_tready"),
    "later-unknown-ready": ({"s_axis_tready": "taken == 3 ? 1'bx : good"}, 3, "s_axis_tready"),
    "result-too-many": ({"m_axis_tvalid": "good || taken == 60"}, 60, "m_axis_tvalid"),
    "result-withdrawn": (
        {"m_axis_tvalid": "good && !waited", "m_axis_tready": "m_axis_tready && !waited"},
        None,
        "m_axis_tvalid",
    ),
    "result-unsteady": ({"m_axis_tdata": "m_axis_tready ? good : 0"}, None, "m_axis_tdata"),
    "valid-waits-for-ready": ({"m_axis_tvalid": "good && m_axis_tready"}, None, "m_axis_tvalid"),
    "junk-is-read": (
        {
            "extra": "reg junk = 0; always @(posedge clk) "
            "if (!s_axis_tvalid && taken > 0) junk <= s_axis_tdata[0] != old; "
            "reg old = 0; always @(posedge clk) old <= s_axis_tdata[0];",
            "hold": "hold | junk",
        },
        None,
        None,
    ),
}


@needs_icarus
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_core_fails(fault):
    changes, sample, signal = FAULTS[fault]
    report = simulate(faulty_core(**changes))
    assert not report.passed
    assert signal in (None, report.first_mismatch.signal), str(report)
    assert sample in (None, report.first_mismatch.sample), str(report)


@needs_icarus
def test_a_simulator_stuck_in_one_instant_is_stopped():
    spin = "reg spin = 0; always @(posedge clk) while (taken == 5) spin = !spin;"
    report = simulate(faulty_core(spin), time_out=1)
    assert not report.passed
    assert "time-out" in str(report)


@needs_icarus
def test_no_samples_is_no_pass():
    report = cosimulate(CONFIG, HARDWARE, [], [], verilog=good_core(), simulator="icarus")
    assert (report.passed, report.samples, report.mismatches) == (False, 0, 0)


@needs_icarus
def test_a_core_of_another_width_is_named_as_such():
    config = Config(taps=1, width=8)
    report = cosimulate(config, HARDWARE, [1], [1], verilog=good_core(), simulator="icarus")
    assert report.first_mismatch == (0, "port s_axis_tdata", "16 bits", "32 bits wide")


@pytest.mark.parametrize("simulator", ["verilator", pytest.param("icarus", marks=needs_icarus)])
def test_verilog_that_does_not_compile_is_a_tool_error(simulator, tmp_path):
    broken, waves = "module tiny(; endmodule", tmp_path / "waves.vcd"
    with pytest.raises(ToolError, match=r"(?s)cannot compile.*syntax error"):
        cosimulate(CONFIG, HARDWARE, X, Y, verilog=broken, simulator=simulator, waves=waves)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hold": [1, 0]}, "hold must be one number"),
        ({"last": 2}, "last must be true or false"),
        ({"gamma": 32768}, "not a port code"),
        ({"pauses": [61]}, "from 0 to 60"),
        ({"resets": [0.5]}, "from 0 to 60"),
        ({"seed": -1}, "seed"),
        ({"time_out": float("nan")}, "time-out"),
        ({"verilog": "module tiny_tb; endmodule"}, "no module tiny"),
        ({"simulator": "xsim"}, "'verilator' or 'icarus'"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        cosimulate(CONFIG, HARDWARE, X, Y, **options)


def test_the_scoreboard_raises_at_the_first_difference():
    columns = (EXPECTED.estimate, EXPECTED.error, EXPECTED.status, np.zeros(60, int))
    exchange = Exchange(Stimulus.of(CONFIG, X, Y), *(column.tolist() for column in columns))
    scoreboard = Scoreboard(CONFIG)
    scoreboard.check(exchange)
    scoreboard.check_weights(EXPECTED.weights)
    with pytest.raises(MismatchError, match=r"sample 59: weight\[0\]"):
        scoreboard.check_weights(EXPECTED.weights + 1)
    scoreboard.reset()
    exchange.error[4] += 1
    with pytest.raises(MismatchError, match="sample 64: error"):
        scoreboard.check(exchange)


def deliver(folder, verilog):
    (folder / "tiny.v").write_text(verilog)
    (folder / "tiny.json").write_text(json.dumps(MANIFEST))
    return ["cosim", "--verilog", str(folder / "tiny.v"), "--samples", "40"]


@pytest.mark.parametrize(
    ("simulator", "changes", "samples", "message"),
    [
        ("verilator", {"m_axis_tdata": "good ^ (taken == 39)"}, 40, "sample 39: estimate"),
        *(
            pytest.param("icarus", *case, marks=needs_icarus)
            for case in [
                ({"m_axis_tdata": "taken == 6 ? 1'bx : good"}, 6, "sample 6: m_axis_tdata is 0"),
                ({"m_axis_tvalid": "good && taken < 8"}, 8, "time-out"),
                ({"extra": "initial $finish;"}, 0, "0 samples"),
            ]
        ),
    ],
    ids=["wrong-bit", "unknown", "hang", "no-samples"],
)
def test_the_command_exits_with_1_outside_pytest(simulator, changes, samples, message, tmp_path):
    environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    # Settings from a user's own cocotb work must not turn a failure into a pass.
    environment |= {"COCOTB_RESOLVE_X": "zeros", "COCOTB_TEST_FILTER": "nothing"}
    program = Path(sys.executable).with_name("dcd-rtls")
    command = [program, *deliver(tmp_path, faulty_core(**changes)), "--sim", simulator, "--json"]
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    report = json.loads(ran.stdout)
    assert ran.returncode == 1
    assert (report["passed"], report["samples"], report["mismatches"]) == (False, samples, 1)
    assert report["simulator"] == simulator
    assert message in ran.stderr
    assert "Traceback" not in ran.stderr


@needs_icarus
def test_the_command_generates_a_core_and_gives_the_weights_of_run(tmp_path):
    np.savetxt(tmp_path / "signals.csv", np.column_stack([X, Y]), "%d", ",")
    options = [str(tmp_path / "signals.csv"), "--taps", "2", "--width", "9", "--json"]
    ran = CliRunner().invoke(main, ["cosim", *options, "--sim", "icarus", "--bus", "axi-lite"])
    assert ran.exit_code == 0, ran.stderr
    report = json.loads(ran.stdout)
    assert (report["samples"], report["mismatches"]) == (60, 0)
    assert (
        report["weights"]
        == json.loads(CliRunner().invoke(main, ["run", *options]).stdout)["weights"]
    )


@needs_icarus
@pytest.mark.parametrize(
    ("options", "status"), [([], 1), (["--controls", "steady"], 0)], ids=["random", "steady"]
)
def test_the_built_in_scenario_moves_the_controls(options, status, tmp_path):
    arguments = deliver(tmp_path, faulty_core(hold="1'b0"))
    assert CliRunner().invoke(main, [*arguments, "--sim", "icarus", *options]).exit_code == status


@needs_icarus
def test_block_auto_is_the_block_of_the_given_core(tmp_path):
    options = ["--taps", "1", "--width", "8", "--samples", "20"]
    CliRunner().invoke(main, ["generate", *options, "--block", "500", "-o", str(tmp_path)])
    options += ["--verilog", str(tmp_path / "dcd_rtls.v"), "--block", "auto", "--sim", "icarus"]
    ran = CliRunner().invoke(main, ["cosim", *options, "--json"])
    assert json.loads(ran.stdout)["config"]["block"] == 500
    assert "the core has" not in ran.stderr


@needs_icarus
def test_an_option_overrides_the_manifest_with_a_warning(tmp_path):
    arguments = [*deliver(tmp_path, good_core()), "--sim", "icarus", "--forget-shift", "5"]
    ran = CliRunner().invoke(main, arguments)
    assert ran.exit_code == 1
    assert "the core has forget_shift 4, not 5" in ran.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--waves", "signals.csv"], ".vcd"),
        (["--verilog", "absent.v"], "does not exist"),
        (["--verilog", "signals.csv"], "no Verilog module"),
        (["--lanes", "3"], "lanes must divide"),
    ],
)
def test_bad_input_exits_with_2(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("signals.csv").write_text("1,2\n")
    ran = CliRunner().invoke(main, ["cosim", *arguments])
    assert (ran.exit_code, Path("signals.csv").read_text()) == (2, "1,2\n")
    assert message in ran.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not a core's manifest"),
        ("[]", "no format_version"),
        (json.dumps(MANIFEST | {"format_version": 5}), "reads format_version 1 to 4, not 5"),
        (json.dumps({"format_version": 1}), "no 'config'"),
        (json.dumps(MANIFEST | {"config": {"taps": 0}}), "taps must be"),
        (json.dumps(MANIFEST | {"hardware": {"name": 'a"b'}}), "plain identifier"),
        (json.dumps(MANIFEST | {"hardware": []}), "core.json"),
        (json.dumps(MANIFEST | {"latency": "1"}), "counts of clocks"),
    ],
    ids=range(8),
)
def test_a_damaged_manifest_is_refused(text, message, tmp_path):
    (tmp_path / "core.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_manifest(tmp_path / "core.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_saved_by_a_windows_editor_is_read(encoding, tmp_path):
    (tmp_path / "core.json").write_text(json.dumps(MANIFEST), encoding)
    assert load_manifest(tmp_path / "core.json") == MANIFEST


@pytest.mark.long
def test_verilator_saves_waves(tmp_path):
    assert cosimulate(CONFIG, HARDWARE, X, Y, waves=tmp_path / "the waves.vcd").passed
    assert "m_axis_tdata" in (tmp_path / "the waves.vcd").read_text()


@needs_icarus
def test_without_a_manifest_the_first_line_gives_the_options(tmp_path):
    arguments = deliver(tmp_path, good_core())
    (tmp_path / "tiny.json").unlink()
    ran = CliRunner().invoke(main, [*arguments, "--sim", "icarus"])
    assert ran.exit_code == 0, ran.output


@needs_icarus
def test_sigterm_leaves_no_file_behind(tmp_path):
    program = Path(sys.executable).with_name("dcd-rtls")
    options = "--taps 1 --sim icarus --samples 100000 --waves traces/a.vcd"
    with subprocess.Popen(
        [program, "cosim", *options.split()],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any(line.startswith("Simulating") for line in process.stderr)
        process.terminate()
    assert process.returncode == 143
    assert not list(tmp_path.iterdir())
