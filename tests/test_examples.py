"""The examples and the demo run as a user would run them."""

import csv
import re
import shutil

import numpy as np
import pytest
from scipy.signal import lfilter

from support import ROOT, needs_icarus, run_as_user, shared_data

EXAMPLES = ROOT / "examples"


def echo_left(output):
    """By core: with one talker, in double talk, under the tones, and after them."""
    found = re.findall(r"^Echo left, (.*?): (.*)", output, re.MULTILINE)
    return {core: [*map(float, re.findall(r"(\S+) dB", levels))] for core, levels in found}


def test_amaranth_design(tmp_path):
    done = run_as_user(["python", EXAMPLES / "amaranth_design.py"], tmp_path)
    assert "All 40 residuals equal the model's." in done.stdout


@pytest.mark.long
@needs_icarus
def test_own_cocotb_test_passes_and_can_fail(tmp_path):
    command = ["python", EXAMPLES / "own_cocotb_test.py", "core/dcd_rtls.v"]
    run_as_user(["dcd-rtls", "generate", "--taps", "2", "-o", "core"], tmp_path)
    assert "PASS=1 FAIL=0" in run_as_user(command, tmp_path).stdout

    manifest = tmp_path / "core" / "dcd_rtls.json"
    manifest.write_text(manifest.read_text().replace('"step_bits": 16', '"step_bits": 2'))
    failed = run_as_user(command, tmp_path, check=False)
    assert failed.returncode == 1
    assert "MismatchError" in failed.stdout


@pytest.mark.long
def test_echo_path(tmp_path):
    printed = run_as_user(["python", EXAMPLES / "echo_path.py"], tmp_path).stdout
    assert max(echo_left(printed)["two paths"]) < -40 < -20 < echo_left(printed)["plain"][1]
    assert "PASS: 3,000 samples" in printed
    assert (tmp_path / "echo_path.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_echo_path_g168_d2_with_speech(tmp_path):
    with shared_data("g168_echo_paths.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == "D2"]
    np.savetxt(tmp_path / "d2.txt", [int(row["coeff_int"]) * float(row["gain"]) for row in rows])
    options = ["--path", "d2.txt", "--speech", shared_data("speech_xmas.wav"), "--model-only"]
    printed = run_as_user(["python", EXAMPLES / "echo_path.py", *options], tmp_path).stdout
    print(printed)
    assert max(echo_left(printed)["two paths"]) < -40 < -20 < echo_left(printed)["plain"][1]


def resistances(output):
    found = re.findall(r"^(.*?) +R0 (\S+) mOhm, R1 (\S+) mOhm", output, re.MULTILINE)
    return {name: (float(r0), float(r1)) for name, r0, r1 in found}


def test_battery_pack_keeps_its_resistances_through_a_rest_and_power_cycles(tmp_path):
    printed = run_as_user(["python", EXAMPLES / "battery.py"], tmp_path).stdout
    found, worst = resistances(printed), dict(re.findall(r"(?m)^(.*?) +R0 .* by (\S+)%", printed))
    for stage in ("total least squares", "after an hour's rest", "after another drive"):
        assert found[stage] == pytest.approx(found["true"], rel=0.1)
        assert float(worst[stage]) < 2
    assert found["least squares"][1] < 0.6 * found["true"][1]
    assert found["after a rest without hold"][0] < 0.5 * found["true"][0]
    assert "the same without the power cycles" in printed


def test_battery_on_a_users_file(tmp_path):
    command = ["python", EXAMPLES / "battery.py", shared_data("battery_drive_cycle.csv")]
    command += ["--current", "I[A]", "--voltage", "U[V]", "--start", 2500, "--add-noise"]
    assert "give --current-noise" in run_as_user(command, tmp_path, check=False).stderr
    done = run_as_user([*command, "--current-noise", 0.8, "--voltage-noise", 0.003], tmp_path)
    assert resistances(done.stdout)["total least squares"][0] == pytest.approx(5.75, rel=0.05)


@pytest.mark.long
def test_battery_of_a_high_resistance_and_voltage_works_once_its_advice_is_taken(tmp_path):
    amperes = 3 * lfilter([0.6], [1, -0.8], np.random.default_rng(1).standard_normal(1000))
    volts = 12.6 + 0.045 * amperes + 0.01 * lfilter([0, 0.05], [1, -0.95], amperes)
    np.savetxt(tmp_path / "cell.csv", np.column_stack((amperes, volts)), delimiter=",")
    command = ["python", EXAMPLES / "battery.py", "cell.csv", "--current", 1, "--voltage", 2]
    command += ["--current-noise", 0.01, "--voltage-noise", 0.0005, "--add-noise"]
    for cause, wrong in (("voltage runs from", []), ("R0 is about 4", ["--weight-range", 1])):
        refusal = run_as_user([*command, *wrong], tmp_path, check=False).stderr.splitlines()[-1]
        assert cause in refusal
        command += refusal.partition("; give ")[2].split()
    printed = run_as_user(command, tmp_path).stdout
    assert resistances(printed)["total least squares"] == pytest.approx((45, 10), rel=0.1)
    assert "few bits for R1" in printed


@pytest.mark.long
def test_litex_soc():
    pytest.importorskip("litex", reason="needs the extra 'litex'")
    if not shutil.which("riscv64-unknown-elf-gcc"):
        pytest.skip("needs gcc-riscv64-unknown-elf")
    printed = run_as_user(["python", EXAMPLES / "litex_soc" / "run.py"], ROOT).stdout
    found = dict(re.findall(r"(?m)^([a-z ]+): (\d+)$", printed))
    assert (found["status"], found["interrupts"], found["samples lost"]) == ("0", "1", "0")
    assert 240 < int(found["interrupted at sample"]) <= 245
    assert int(found["snapshots"]) > 100
    assert "The weights equal the C model's." in printed


def errors_over_y(output):
    """By name: the core's error, that of batch least squares, and that of NLMS."""
    pattern = r"^(.*): the core (\S+) dB, batch least squares (\S+) dB, NLMS (\S+) dB"
    return {name: [*map(float, rest)] for name, *rest in re.findall(pattern, output, re.MULTILINE)}


def adjacent_power(output):
    found = re.findall(r"Adjacent-channel power, (\w+) predistortion: (\S+) dB", output)
    return {name: float(decibels) for name, decibels in found}


@pytest.mark.parametrize("options", ["--model-only", pytest.param("", marks=pytest.mark.long)])
def test_full_duplex(tmp_path, options):
    printed = run_as_user(
        ["python", EXAMPLES / "full_duplex.py", *options.split()], tmp_path
    ).stdout
    found = errors_over_y(printed)
    core, _, nlms = found["tuned"]
    assert core < min(nlms + 0.5, found["linear"][0] - 10, -47)
    assert "Warning" not in printed.partition("$ dcd-rtls tune")[2]
    assert ("The Verilog equals the model" in printed) == (not options)


@pytest.mark.long
def test_amplifier(tmp_path):
    printed = run_as_user(["python", EXAMPLES / "amplifier.py"], tmp_path).stdout
    assert adjacent_power(printed)["with"] < adjacent_power(printed)["without"] - 15
    assert "The Verilog equals the model" in printed
    assert "PASS: 2,000 samples" in printed
    assert (tmp_path / "amplifier" / "predistortion.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_amplifier_on_a_users_files(tmp_path):
    files = [shared_data(f"amplifier_{side}.csv") for side in ("input", "output")]
    command = ["python", EXAMPLES / "amplifier.py", *files, "--model-only"]
    printed = run_as_user(command, tmp_path).stdout
    core, least_squares, _ = errors_over_y(printed)["the amplifier"]
    assert core < least_squares + 0.7
    # This signal itself spills into the adjacent channels, and no predistorter takes that away.
    own = float(re.search(r"the signal: (\S+) dB", printed)[1])
    assert adjacent_power(printed)["with"] < own + 0.5 < adjacent_power(printed)["without"]


def test_demo(tmp_path):
    done = run_as_user(["dcd-rtls", "demo", "--samples", "200", "-o", "a demo"], tmp_path)
    assert re.search(r"PASS: 200 samples .* 0 mismatches", done.stdout)
    assert re.search(r"true +total least squares +least squares", done.stdout)
    assert "235,096" in done.stdout
    gates = re.search(r"([\d,]+) logic gates", done.stdout)[1]
    assert 0 < int(gates.replace(",", "")) <= 20_000
    assert "[4/4]" in done.stderr
    assert (tmp_path / "a demo" / "learning_curve.png").read_bytes().startswith(b"\x89PNG")
