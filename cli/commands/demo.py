"""`dcd-rtls demo`: the whole job once, on the default core."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

import click

from ...common.files import write_files
from ...model import Config
from ...rtl import Hardware
from ..options import json_option, print_json, progress
from ..options.signals import Source
from . import generate
from .cosim import progress_printer


@click.command("demo")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="demo",
    show_default=True,
    metavar="DIR",
    help="The folder for the core and the plot.",
)
@click.option(
    "--samples",
    type=click.IntRange(1, 10**6),
    default=5000,
    show_default=True,
    help="How many samples to co-simulate.",
)
@json_option
def command(output: Path, samples: int, as_json: bool) -> None:
    """Generate, co-simulate and count the default core.

    The core identifies an 8-tap system whose input and output are both measured with noise.

    \b
    Examples:
      dcd-rtls demo
      dcd-rtls demo --samples 20000 -o build/demo
    """
    from ...analysis.plotting import to_png
    from ...sim import cosimulate
    from ...sim.tools import find_simulator
    from ...synth import gate_report
    from ..reports.run import RunReport

    config, hardware = Config(), Hardware()
    verilog, plot = output / f"{hardware.name}.v", output / "learning_curve.png"
    find_simulator("verilator")

    progress("[1/4] Generating the core. The first run also compiles the model.")
    with redirect_stdout(sys.stderr):
        generate.command.main([f"--output={output}"], standalone_mode=False)

    progress("[2/4] Running the model, and drawing its learning curves.")
    signals = Source().load(config, default_samples=samples)
    run = RunReport.of(config, signals)
    write_files({plot: to_png(run.figure())})

    progress(f"[3/4] Building {verilog} with Verilator, to co-simulate it under cocotb.")
    text, ticker = verilog.read_text(encoding="utf-8"), progress_printer(samples)
    cosim = cosimulate(config, hardware, signals.x, signals.y, verilog=text, progress=ticker)

    progress("[4/4] Synthesizing it to gates. Yosys compiles itself on first use, for a minute.")
    gates = gate_report(config, hardware)

    if as_json:
        files = {"verilog": str(verilog), "plot": str(plot)}
        print_json({"cosim": cosim.to_json(), "run": run.to_json(), "synth": gates} | files)
    else:
        sections = (
            f"Co-simulation\n{cosim}",
            f"Weights on the {signals.description}\n{run.weights_text()}",
            f"Gates\n{gates['logic_gates']:,} logic gates, {gates['flip_flops']:,} flip-flops and "
            f"{gates['memory_bits']:,} RAM bits, at {gates['cycles_per_sample']} clocks a sample.\n"
            f"The paper estimates {gates['estimate_gates']:,} gates, for a sample every clock "
            "(--arch direct).",
            f"The core is {verilog}, and the learning curves are in {plot}.",
        )
        click.echo("\n" + "\n\n".join(sections))
    if not cosim.passed:
        raise click.exceptions.Exit(1)
