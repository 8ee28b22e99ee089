"""The steps that full_duplex.py and amplifier.py have in common: the commands of the manual."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.signal import windows


def parse_options(parser, folder):
    parser.add_argument("files", nargs="*", type=Path, help="I/Q in and out; simulated if absent")
    parser.add_argument("-o", "--output", type=Path, default=Path(folder), help="a folder")
    parser.add_argument("--model-only", action="store_true", help="leave out the Verilog")
    options = parser.parse_args()
    if len(options.files) not in (0, 2):
        parser.error("give two files, the input's and then the output's, or none")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.output}: {error.strerror}")
    return options


def dcd_rtls(*arguments):
    """Show a command, run it, and return its report. A string may hold several options."""
    words = [word for a in arguments for word in (a.split() if isinstance(a, str) else [str(a)])]
    print("$ dcd-rtls", shlex.join(words), flush=True)
    program = [sys.executable, "-c", "from dcd_rtls.cli.main import main; main()"]
    done = subprocess.run([*program, *words, "--json"], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr.strip())
    report = json.loads(done.stdout)
    for warning in report.get("warnings", ()):
        print(f"  Warning: {warning['explanation']}")
    return report


def show(name, report):
    """The error over y that the core leaves, beside what floating point does with its regressor."""
    baselines = report["baselines"]
    print(
        f"{name}: the core {report['error_db']:.1f} dB, batch least squares "
        f"{baselines['least_squares']:.1f} dB, NLMS {baselines['nlms']:.1f} dB\n"
    )


def build_and_check(files, tuned, core_file, name):
    """Write the Verilog of a core that `tune` chose, and co-simulate it on the files."""
    config, folder = tuned["config"], core_file.parent
    pace = "--lanes {lanes} --clocks-per-sample {clocks_per_sample}".format(**tuned["hardware"])
    # The first solve takes effect after two blocks.
    samples = abs(config["delay"]) + 2 * config["block"] + 500
    signals = (*files, "--gain auto --samples", samples)
    dcd_rtls("generate", *signals, "--config", core_file, pace, "--name", name, "-o", folder)
    checked = dcd_rtls("cosim", *signals, "--verilog", folder / f"{name}.v")
    print(f"The Verilog equals the model on {checked['samples']:,} samples.\n")


def band_limited(rng, samples, occupied, crest_db=9):
    """A burst like OFDM: noise in this fraction of the sample rate, with its peaks cut back.

    It starts and ends in silence.
    """
    in_band = abs(np.fft.fftfreq(samples)) < occupied / 2
    signal = np.fft.ifft(in_band * np.fft.fft(white(rng, samples)))
    limit = signal.std() * 10 ** (crest_db / 20)
    for _ in range(4):
        signal = np.fft.ifft(in_band * np.fft.fft(signal / np.maximum(abs(signal) / limit, 1)))
    return signal / abs(signal).max() * np.pad(windows.tukey(samples - 200, 0.02), 100)


def white(rng, samples):
    return rng.standard_normal((samples, 2)) @ [1, 1j] / np.sqrt(2)


def record(folder, **signals):
    """Save each signal as a radio would, and return the files."""
    for name, signal in signals.items():
        signal.astype(np.complex64).tofile(folder / f"{name}.cf32")
    return [folder / f"{name}.cf32" for name in signals]
