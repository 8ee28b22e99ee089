"""`dcd-rtls generate`: what it writes, and what it leaves alone."""

import json
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, FixedPointFilter, ToolError, load_config
from recordings import echo

SMALL = "--taps 2 --width 8 --arch direct"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def generate(options):
    return CliRunner().invoke(main, ["generate", *shlex.split(options)])


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_json_lists_exactly_the_files_written():
    report = json.loads(generate(f"{SMALL} --bus axi-lite --name f -o 'my cores' --json").stdout)
    suffixes = [".v", ".json", ".toml", ".md", ".veo", ".h", ".sdc", "_nextpnr.sdc", ".vlt"]
    suffixes += [".core", "_tb.v", "_vectors.txt", "_pkg.vhd", ".vho"]
    suffixes += ["_model.c", "_model.h", "_model_check.c"]
    assert report["files"] == [f"my cores/f{suffix}" for suffix in suffixes]
    assert sorted(report["files"]) == sorted(map(str, Path("my cores").iterdir()))
    assert (report["cycles_per_sample"], report["bench_samples"]) == (1, 600)
    assert load_config("my cores/f.toml") == Config(taps=2, width=8)


def test_the_command_in_the_verilog_gives_the_same_bytes_from_another_process(tmp_path):
    generate("--taps 2 --width 9 --gamma 0.3 --bus axi-lite -o first")
    command = shlex.split(Path("first/dcd_rtls.v").read_text().splitlines()[0].removeprefix("//"))
    (tmp_path / "second").mkdir()
    subprocess.run(
        [Path(sys.executable).with_name(command[0]), *command[1:]], cwd="second", check=True
    )
    assert contents("first") == contents("second")
    for path in (tmp_path, Path(__file__).parents[2], sys.prefix):
        assert not any(str(path).encode() in text for text in contents("first").values())


def test_a_recording_becomes_the_vectors_unchanged():
    signals = np.random.default_rng(0).integers(-100, 100, (30, 2))
    np.savetxt("private name.csv", signals, "%d", ",", header="x,y", comments="")
    assert generate(f"'private name.csv' {SMALL} -o core").exit_code == 0
    lines = [line.split() for line in Path("core/dcd_rtls_vectors.txt").read_text().splitlines()]
    table = np.array([line[1:] for line in lines if line[0] == "s"], np.int64)
    run = FixedPointFilter(Config(taps=2, width=8)).run(*signals.T)
    assert (table[:, :3] == [32768, 0, 0]).all()
    assert (table[:, 4:] == np.column_stack([signals, run.estimate, run.error, run.status])).all()
    assert lines[-2:] == [["w", *map(str, run.weights)], ["end"]]
    assert not any(b"private" in text for text in contents("core").values())


def test_the_sensors_noise_reaches_the_core_that_is_written():
    np.savetxt("rig.csv", np.random.default_rng(0).uniform(-0.3, 0.3, (20, 2)), delimiter=",")
    made = generate(f"rig.csv {SMALL} --x-noise 0.01 --y-noise 0.02 --gain 1")
    assert made.exit_code == 0, made.output
    assert load_config("dcd_rtls.toml").gamma == pytest.approx(4)
    assert "24'd131072" in Path("dcd_rtls.veo").read_text()


def test_too_few_samples_for_a_solve_are_pointed_out():
    made = generate("--taps 1 --width 8 --block 200 --samples 399")
    assert "do not check the solver, which takes 600" in made.stderr


def test_its_own_config_file_keeps_its_comments():
    text = "# tuned on the rig\ntaps = 2\nwidth = 8\n"
    Path("dcd_rtls.toml").write_text(text)
    assert generate("--config dcd_rtls.toml --arch direct").exit_code == 0
    assert Path("dcd_rtls.toml").read_text() == text
    assert json.loads(Path("dcd_rtls.json").read_text())["config"]["taps"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--config dcd_rtls.toml --taps 3", "would overwrite the input dcd_rtls.toml"),
        ("dcd_rtls_vectors.txt", "would overwrite the input dcd_rtls_vectors.txt"),
        ("link.txt", "would overwrite the input link.txt"),
        ("absent.csv", "absent.csv"),
        ("--name module", "keyword"),
        ("--name clk", "ports"),
        ("--name TOP", "Verilator"),
        ("--lanes 3", "must divide"),
        ("--clock-mhz 0", "MHz"),
        ("--clock-mhz nan", "MHz"),
        ("-o dcd_rtls.v", "is a file"),
        ("--name blocked", "blocked.sdc: it is a folder"),
    ],
)
def test_bad_input_is_refused_and_nothing_changes(options, message):
    Path("dcd_rtls.toml").write_text("taps = 2\n")
    Path("dcd_rtls_vectors.txt").write_text("1 2\n3 4\n")
    Path("link.txt").symlink_to("dcd_rtls_vectors.txt")
    Path("dcd_rtls.v").write_text("an earlier core")
    Path("blocked.sdc").mkdir()
    before = contents(".")
    result = generate(options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert contents(".") == before


def test_a_failure_at_the_last_file_leaves_the_earlier_core_whole(monkeypatch):
    def fail(*arguments):
        raise ToolError("no room")

    generate(SMALL)
    before = contents(".")
    monkeypatch.setattr("dcd_rtls.sim.vectors.write_vectors", fail)
    assert generate(f"{SMALL} --gamma 2").exit_code == 1
    assert contents(".") == before


@pytest.mark.parametrize("options", ["--name clk -o new/folder", "-o loop", f"-o {'x' * 300}"])
def test_a_refusal_leaves_nothing_behind(options):
    Path("loop").symlink_to("loop")
    assert generate(f"{SMALL} {options}").exit_code == 2
    assert [path.name for path in Path().iterdir()] == ["loop"]


@pytest.mark.parametrize(
    ("launcher", "status", "files"), [([], 129, 0), (["nohup"], 0, 16)], ids=["plain", "nohup"]
)
def test_a_hang_up_leaves_no_draft_and_nohup_ignores_it(launcher, status, files):
    command = [Path(sys.executable).with_name("dcd-rtls"), "generate", *SMALL.split(), "-o", "out"]
    with subprocess.Popen(
        [*launcher, *command],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(Path().glob("out/.*")):
            time.sleep(0.005)
        process.send_signal(signal.SIGHUP)
    assert (process.returncode, len(list(Path().glob("out/*")))) == (status, files)
    assert Path("out").exists() == bool(files)


def test_a_header_left_from_another_core_is_pointed_out():
    Path("dcd_rtls.h").touch()
    assert "dcd_rtls.h does not describe this core" in generate(SMALL).stderr


def test_an_accumulator_width_that_no_longer_suits_is_pointed_out():
    Path("mine.toml").write_text("width = 16\naccumulator_width = 34\n")
    assert "--accumulator-width 22" in generate(f"{SMALL} --config mine.toml").stderr


def test_the_sensors_noise_decides_the_noise_options():
    np.save("a.npy", np.random.default_rng(0).uniform(-0.5, 0.5, (50, 2)))
    options = "a.npy --taps 1 --width 8 --x-noise 0.125"
    assert generate(f"{options} --algorithm bcrls").exit_code == 0
    assert load_config("dcd_rtls.toml").input_noise == 0.125**2
    contradicted = generate(f"{options} --y-noise 0.25 --gamma 7")
    assert contradicted.exit_code == 2
    assert "decide --gamma" in contradicted.stderr


@pytest.mark.parametrize("options", ["--block 200 --samples 600", "--block 2000000"])
def test_a_bench_too_short_for_the_solver_says_so(options):
    result = generate(f"--taps 1 --width 8 {options} --json")
    assert "do not check the solver" in result.stderr
    assert json.loads(result.stdout)["bench_samples"] <= 600


def test_the_delay_comes_from_the_recording_and_the_warnings_are_listed():
    x, y = echo(600, delay=40, system=np.array([0.2, 0.9, 0.2]))
    np.savez("echo.npz", x=x, y=y)
    result = generate("echo.npz --taps 3 --width 8 --forget-shift 4 --delay auto --json")
    report = json.loads(result.stdout)
    assert report["config"]["delay"] == load_config("dcd_rtls.toml").delay == 40
    (warning,) = report["warnings"]
    assert warning["name"] == "memory"
    assert f"Warning: {warning['explanation']}" in result.stderr


def test_block_least_is_the_shortest_that_is_accepted_as_a_number():
    options = "--taps 2 --lanes 2 --width 8 --samples 40 -o core --block"
    assert generate(f"{options} least").exit_code == 0
    block = json.loads(Path("core/dcd_rtls.json").read_text())["config"]["block"]
    assert generate(f"{options} {block}").exit_code == 0
    assert f"the least that works is {block}" in generate(f"{options} {block - 1}").output


def test_a_long_bench_is_pointed_out_and_the_shorter_one_checks_the_solver(monkeypatch):
    monkeypatch.setattr("dcd_rtls.cli.commands.generate._LONG_BENCH_SECONDS", 1)
    options = "--taps 2 --block 200 --updates 4"
    advice = generate(options).stderr.partition("The bench has 4,800 samples")[2]
    shorter = generate(f"{options} {re.search(r'--samples [0-9]+', advice)[0]}")
    assert "Warning" not in shorter.stderr


@pytest.mark.long
def test_a_recordings_marks_reach_the_vectors():
    np.savetxt("r.csv", np.random.default_rng(0).integers(-999, 999, (20, 2)), "%d", ",")
    generate("r.csv --taps 1 --packet-length 5 --preamble 2")
    vectors = next(Path().rglob("*_vectors.txt"))
    marked = vectors.read_text()
    generate("r.csv --taps 1 --packets --bursts")
    assert vectors.read_text() != marked
