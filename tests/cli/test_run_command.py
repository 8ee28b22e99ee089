"""`dcd-rtls run`, as a user calls it."""

import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import soundfile
from click.testing import CliRunner

from dcd_rtls.cli.main import main
from dcd_rtls.model import Config, FixedPointFilter, Status, scenario_for
from dcd_rtls.model.auto import auto_stride, least_block
from signal_files import rows, write
from support import shared_data

X, Y = scenario_for(Config(), 2503).codes(Config())


def run(*arguments, status=0):
    result = CliRunner().invoke(main, ["run", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def report(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "in.wav", np.column_stack((X, Y)).astype(np.int16), 8000)
    return tmp_path / "in.wav"


@pytest.mark.parametrize("least_squares", [False, True])
def test_the_report_is_the_models(recording, least_squares):
    result = FixedPointFilter(Config()).run(X, Y, least_squares=least_squares)
    printed = report(recording, *["--least-squares"] * least_squares)
    assert printed["samples"] == len(X)
    assert printed["weights"] == (result.weights / 2**14).tolist()
    half = len(X) // 2
    ratio = np.sum(result.error[half:] ** 2) / np.sum(Y[half:] ** 2)
    assert printed["error_db"] == pytest.approx(10 * np.log10(ratio))


@pytest.mark.parametrize("options", [[], ["--input", "vector"], ["--least-squares"]])
def test_total_least_squares_wins_the_scenario(options):
    methods = report(*options)["methods"]
    total, ordinary = methods["total_least_squares"], methods["least_squares"]
    assert total["misalignment_db"] < ordinary["misalignment_db"] - 5
    text = run(*options).stdout
    assert all(f"{weight:.5f}" in text for weight in total["weights"] + ordinary["weights"])
    assert "no fallback and no saturation" in text


@pytest.mark.parametrize("codes", [False, True])
@pytest.mark.parametrize("suffix", [".csv", ".txt", ".NPY", ".mat"])
def test_saved_files_hold_the_exact_outputs(recording, tmp_path, suffix, codes):
    result = FixedPointFilter(Config()).run(X, Y)
    scales = {"weights": 2**14, "estimate": 2**15, "error": 2**15, "status": 1}
    paths = {name: tmp_path / "new folder" / f"{name}{suffix}" for name in scales}
    options = [f"--save-{name}={path}" for name, path in paths.items()]
    run(recording, *options, *["--save-codes"] * codes)
    for name, path in paths.items():
        if suffix == ".mat":
            saved = scipy.io.loadmat(path)[name.replace("error", "err")][:, 0]
        else:
            saved = (
                np.load(path)
                if suffix == ".NPY"
                else np.loadtxt(path, skiprows=int(suffix == ".csv"))
            )
        assert (saved * (1 if codes else scales[name])).tolist() == getattr(result, name).tolist()


@pytest.mark.parametrize("width", [12, 16, 18])
def test_a_saved_wav_is_exact(recording, tmp_path, width):
    run(recording, "--width", width, "--save-error", tmp_path / "e.wav")
    run(recording, "--width", width, "--save-error", tmp_path / "e.npy")
    saved, rate = soundfile.read(tmp_path / "e.wav")
    assert (saved.tolist(), rate) == (np.load(tmp_path / "e.npy").tolist(), 8000)


def test_plots(recording, tmp_path):
    run("--samples", 500, "--plot", tmp_path / "a.svg")
    assert "misalignment" in (tmp_path / "a.svg").read_text()
    run(recording, "--plot", tmp_path / "b.png")
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bad.csv", "bad.csv, row 2, column 2: NaN"),
        ("missing.csv", "cannot read missing.csv"),
        (".", "is a folder"),
        ("good.csv --save-error good.csv", "that file is an input"),
        ("good.csv --save-error ./kept.csv", "also named"),
        ("good.csv --save-error e.xlsx", "end its name in"),
        ("good.csv --save-error e.wav", "needs a sample rate"),
        ("good.csv --plot good.csv/a.png", "cannot write"),
        ("good.csv --gain -1", "positive factor"),
        ("--noise nan", "noise must be"),
        ("--samples 10000000000", "at most"),
    ],
)
def test_bad_input_touches_no_file(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    files = {"good.csv": rows("{x},{y}"), "bad.csv": "1,2\n3,nan\n", "kept.csv": "old"}
    for name, text in files.items():
        write(tmp_path / name, text)
    result = run(*arguments.split(), "--save-weights", "kept.csv", status=2)
    assert message in result.stderr
    assert not result.stdout
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_fallback_is_counted_and_explained(tmp_path):
    unrelated = np.roll(Y, 500)
    np.savez(tmp_path / "a.npz", x=X, y=unrelated)
    printed = report(tmp_path / "a.npz")
    status = FixedPointFilter(Config()).run(X, unrelated).status[printed["startup_samples"] :]
    counts = {flag.name.lower(): np.count_nonzero(status & flag) for flag in Status}
    assert printed["status_counts"] == counts
    text = " ".join(run(tmp_path / "a.npz").stdout.split())
    assert f"no answer on {counts['fallback']:,} samples" in text
    assert "Likely cause: y hardly depends on x" in text


@pytest.mark.parametrize(("text", "words"), [("0,0\n" * 300, "silent"), ("5,7\n", "start-up")])
def test_degenerate_signals_give_a_report(tmp_path, text, words):
    path = write(tmp_path / "a.csv", text)
    assert words in run(path, "--gain", "auto", "--plot", tmp_path / "a.png").stdout
    assert report(path)["samples"] == text.count("\n")


def test_the_options_load_no_heavy_library():
    code = "import sys, dcd_rtls.cli.commands.run; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.long
def test_public_records_read_as_they_are():
    silverbox = report(shared_data("silverbox.csv"), "--taps", 64, "--forget-shift", 12)
    assert silverbox["samples"] == 40000
    assert silverbox["fallback_causes"][0]["name"] == "narrow_band"
    ecg = [shared_data("daisy_foetal_ecg.dat"), "-x", 8, "-y", 3]
    assert "--gain auto" in run(*ecg, status=2).stderr
    assert report(*ecg, "--gain", "auto")["error_db"] < -10
    speech = shared_data("speech_xmas.wav")
    assert report(speech, speech)["error_db"] < -30
    paths = [shared_data("g168_echo_paths.csv"), "-x", "tap", "-y", "coeff_int", "--gain", "auto"]
    assert report(*paths)["samples"] == len(paths[0].read_text().splitlines()) - 1


def save_scenario(folder, config, samples, **options):
    x, y = scenario_for(config, samples, **options).codes(config)
    np.savez(folder / "signals.npz", x=x, y=y)
    return folder / "signals.npz"


def warnings_of(printed):
    return {warning["name"]: warning["explanation"] for warning in printed["warnings"]}


@pytest.mark.parametrize("options", [[], ["--complex"]])
def test_a_wrong_gamma_is_contradicted_and_auto_finds_the_right_one(tmp_path, options):
    true = Config(gamma=5, complex=bool(options))
    arguments = [save_scenario(tmp_path, true, 40_000), *options]
    wrong, found = report(*arguments), report(*arguments, "--gamma", "auto")
    assert found["config"]["gamma"] == pytest.approx(5, rel=0.2)
    assert f"Use --gamma {found['config']['gamma']:g}." in warnings_of(wrong)["gamma"]
    assert "Warning: The data contradict gamma 1" in run(*arguments).stderr
    assert found["warnings"] == report(*arguments, "--least-squares")["warnings"] == []
    assert found["weights"] == report(*arguments, "--gamma", found["config"]["gamma"])["weights"]
    low, high = found["noise"]["gamma_interval"]
    assert low < found["noise"]["gamma"] < high
    assert found["noise"]["input_noise"] == pytest.approx(1e-3, rel=0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --gamma auto --taps 1", "cannot tell gamma: with one tap"),
        ("run --gamma auto --samples 300", "too short"),
        ("run --gamma auto --input vector", "only shift input"),
        ("run --gamma auto --algorithm rls", "is for the algorithm rtls"),
        ("run --gamma often", "a number or 'auto'"),
        ("tune --gamma auto --feedback 1", "without feedback"),
        ("generate --gamma auto", "is for run and tune"),
        ("cosim --gamma auto", "is for run and tune"),
        ("synth --gamma auto", "is for run and tune"),
        ("run --block 2", "the least that works"),
        ("tune --block 16", "the least that works"),
        ("run --block 16777216", "--block 16777216 is too long"),
        ("run --stride 5", "does not go with"),
        ("run --learn 80", "as in 80/1000"),
        ("run --learn 9/8", "as in 80/1000"),
        ("run --learn 1/8 --no-bursts", "--no-bursts leaves out"),
        ("run --repeat 1000000", "can be played at most"),
        ("run --delay 300 --samples 300", "leaves nothing"),
        ("generate --delay auto", "needs a FILE"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_short_memory_is_warned_of():
    printed = report("--taps", 256, "--samples", 3000)
    assert "--forget-shift 13" in warnings_of(printed)["memory"]


def test_an_automatic_block_is_the_least_that_works(tmp_path):
    stored = write(tmp_path / "core.toml", "updates = 64\nforget_shift = 20\nblock = 50000\n")
    printed = report("--config", stored, "--block", "auto", "--samples", 100)
    assert printed["config"]["block"] == least_block(Config(**printed["config"]), 1) < 50_000
    assert "before the first weights" in run("--config", stored, "--samples", 100).stdout


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ("--complex", "total_least_squares"),
        ("--taps 5 --feedback 2 --tap-noise 0", "total_least_squares"),
        ("--block auto --updates 32", "total_least_squares"),
        ("--algorithm bcrls --input-noise 0.001", "compensated_least_squares"),
        ("--algorithm rls --complex --input vector", "least_squares"),
    ],
)
def test_each_variant_finds_its_scenario(tmp_path, options, method):
    printed = report(*options.split(), "--plot", tmp_path / "plot.svg")
    assert printed["methods"][method]["misalignment_db"] < -25
    assert printed["weights"] == printed["methods"][method]["weights"]
    assert np.shape(printed["weight_codes"]) == np.shape(printed["true_weights"])
    assert printed["warnings"] == printed["fallback_causes"] == []
    assert ("phase" in (tmp_path / "plot.svg").read_text()) == ("--complex" in options)
    assert method.replace("_", " ") in run(*options.split()).stdout


def test_weights_are_also_given_in_the_files_units(tmp_path):
    path = tmp_path / "cell.csv"
    np.savetxt(path, np.column_stack((X / 100, Y / 1e5)), delimiter=",")
    arguments = [path, "--x-gain", "auto", "--y-gain", "auto", "--x-noise", 10, "--y-noise", 0.01]
    expected = scenario_for(Config(), 1).system / 1000
    np.testing.assert_allclose(report(*arguments)["file_units"]["weights"], expected, atol=5e-5)
    assert "In the file's units" in run(*arguments).stdout


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (("--block", 512), ["updates"]),
        (("--block", 512, "--updates", 8), []),
        (("--block", 2000, "--updates", 8), ["short"]),
    ],
)
def test_a_line_rate_core_warns_of_weights_that_have_not_settled(recording, options, expected):
    assert [warning["name"] for warning in report(recording, *options)["warnings"]] == expected


@pytest.mark.parametrize(
    ("options", "is_unused"),
    [
        ("--algorithm rls --gamma 3", True),
        ("--algorithm rls --tap-noise 0.5", True),
        ("--algorithm bcrls --input-noise 1e-3 --gamma 3", True),
        ("--algorithm bcrls --input-noise 1e-3 --gamma 3 --feedback 1", False),
    ],
)
def test_an_option_that_the_algorithm_ignores_is_pointed_out(recording, options, is_unused):
    assert ("has no effect" in run(recording, *options.split()).stderr) == is_unused


def test_another_algorithm_replaces_the_files_and_its_input_noise(recording, tmp_path):
    (tmp_path / "core.toml").write_text('algorithm = "bcrls"\ninput_noise = 0.001\n')
    config = report(recording, "--config", tmp_path / "core.toml", "--algorithm", "rtls")["config"]
    assert config == Config().to_dict()


@pytest.mark.parametrize(("option", "is_scaled"), [("--gain", False), ("--y-gain", True)])
def test_saved_weights_say_when_they_are_not_in_the_files_units(recording, option, is_scaled):
    result = run(recording, option, 0.5, "--save-weights", recording.with_name("w.csv"))
    assert ("with the gain still applied" in result.stderr) == is_scaled


@pytest.mark.parametrize(
    "options",
    [
        "--delay 500",
        "--delay -500 --learn 1/2",
        "--gate -60dB --start-weights 0.1 --repeat 2",
        "--inputs 2 --feedback 2 --updates 4",
        "--algorithm rls --basis x,x2 --noise 0.001 --updates 4",
        "--block auto --updates 16 --stride auto --input vector --taps 4",
    ],
)
def test_the_scenario_serves_every_kind_of_regressor(options):
    printed = report(*options.split())
    assert min(each["misalignment_db"] for each in printed["methods"].values()) < -24
    assert printed["error_db"] < printed["baselines"]["least_squares"] + 0.7
    assert printed["warnings"] == []


def test_auto_chooses_for_the_hardware_that_is_described():
    options = "--block auto --stride auto --clocks-per-sample 5 --samples 100"
    config = Config(**report(*options.split())["config"])
    assert config.stride == auto_stride(config, 5)
    assert config.block == least_block(config, 1, 5) < least_block(config)
    assert report("--block", config.block, "--samples", 100)["config"]["block"] == config.block


def test_saved_weights_start_the_next_run(recording, tmp_path):
    saved = report(recording, "--save-weights", tmp_path / "w.csv")["weights"]
    assert (
        report(recording, "--start-weights", tmp_path / "w.csv")["config"]["start_weights"] == saved
    )
