"""`dcd-rtls synth`: synthesize the core and report its size and speed."""

from fnmatch import fnmatchcase
from pathlib import Path

import click

from ...model import Config, InputError
from ...rtl import Hardware
from ...synth.families import FAMILIES, PLACERS, TIME_LIMIT
from ..options import config_options, hardware_options, json_option, print_json, progress

_DEVICES = "; ".join(
    f"{name}: {', '.join(family.devices)}" for name, family in FAMILIES.items() if family.devices
)


time_limit_option = click.option(
    "--time-limit",
    type=click.IntRange(1, 1_000_000),
    metavar="SECONDS",
    help=f"Give up on a place-and-route run after this long.  [default: {TIME_LIMIT}]",
)


@click.command("synth")
@config_options
@hardware_options
@click.option(
    "--target",
    type=click.Choice(["gates", *FAMILIES]),
    help="Unit gates, or an FPGA family.  [default: gates]",
)
@click.option(
    "--liberty",
    type=click.Path(path_type=Path),
    metavar="FILE",
    multiple=True,
    help="Map to the standard cells of this Liberty file, instead of a target. Repeat it for a "
    "library of several files.",
)
@click.option(
    "--dont-use",
    metavar="PATTERN",
    multiple=True,
    help="For --liberty: leave out the cells that match this shell pattern; may be repeated. "
    "sky130's lpflow and probe cells are always left out.",
)
@click.option(
    "--clock-mhz",
    type=float,
    help="For --liberty: map for this clock, with buffers. If OpenSTA is installed, also report "
    "Fmax and power.  [default: the least area, unbuffered]",
)
@click.option("--device", metavar="NAME", help=f"{_DEVICES}.  [default: the first]")
@click.option(
    "--seeds",
    type=click.IntRange(0, 100),
    help="Place and route this often and take the median Fmax; 0 skips it.  [default: 1]",
)
@click.option(
    "--placer",
    type=click.Choice(PLACERS),
    help="nextpnr's placer.  [default: heap, or static from "
    f"{FAMILIES['ecp5'].static_from_dsps} DSPs on an ECP5]",
)
@time_limit_option
@click.option(
    "--reuse",
    is_flag=True,
    help="For a target: take each tool's result from the cache, or keep it there, as bench does.",
)
@click.option(
    "--ram-as-registers",
    is_flag=True,
    help="For gates and --liberty: build the RAMs from flip-flops and logic.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Keep the scripts, the logs and netlist.v here.",
)
@json_option
def command(
    config: Config,
    hardware: Hardware,
    target: str | None,
    liberty: tuple[Path, ...],
    dont_use: tuple[str, ...],
    clock_mhz: float | None,
    device: str | None,
    seeds: int | None,
    placer: str | None,
    time_limit: int | None,
    reuse: bool,
    ram_as_registers: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """Synthesize the core with Yosys, and report its size and speed.

    Placing and routing for ecp5 and ice40 needs nextpnr: pip install 'dcd-rtls[fpga]'.

    \b
    Examples:
      dcd-rtls synth --taps 16
      dcd-rtls synth --arch direct --json
      dcd-rtls synth --target ecp5 --seeds 3 -o logs
      dcd-rtls synth --liberty cells.lib --clock-mhz 150 -o asic
    """
    if target and liberty:
        raise InputError("give --target or --liberty, not both")
    is_placed = target in FAMILIES and bool(FAMILIES[target].devices)
    if not is_placed and (device is not None or seeds or placer or time_limit):
        raise InputError(
            "--device, --seeds, --placer and --time-limit apply only to --target ecp5 and ice40"
        )
    if clock_mhz is not None and not liberty:
        raise InputError("--clock-mhz applies only to --liberty")
    if dont_use and not liberty:
        raise InputError("--dont-use applies only to --liberty")
    if reuse and liberty:
        raise InputError("--reuse does not apply to --liberty")
    if ram_as_registers and target in FAMILIES:
        raise InputError("--ram-as-registers applies only to --target gates and --liberty")
    hardware.check(config)

    from ...synth import fpga_report, gate_report, liberty_report
    from ..reports.synth import describe

    progress("Synthesizing (a tool from pip first compiles itself, once, for about a minute)")
    if liberty:
        report = liberty_report(
            config,
            hardware,
            liberty=liberty,
            ram_as_registers=ram_as_registers,
            keep=output,
            clock_mhz=clock_mhz,
            dont_use=dont_use,
        )
        for pattern in dont_use:
            if not any(fnmatchcase(cell, pattern) for cell in report["dont_use"]):
                progress(f"Warning: --dont-use {pattern!r} matches no cell of the library.")
    elif target in FAMILIES:
        report = fpga_report(
            config,
            hardware,
            target=target,
            device=device,
            seeds=1 if seeds is None else seeds,
            placer=placer,
            time_limit=time_limit or TIME_LIMIT,
            keep=output,
            reuse=reuse,
            progress=progress,
        )
    else:
        report = gate_report(
            config, hardware, ram_as_registers=ram_as_registers, keep=output, reuse=reuse
        )

    if report.get("slack_ns", 0) < 0:
        progress(f"Warning: the netlist misses {clock_mhz:g} MHz by {-report['slack_ns']:g} ns.")
    if as_json:
        print_json(report)
    else:
        click.echo(describe(report))
