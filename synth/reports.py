"""Generate a core, run one flow on it, and give the result as `dcd-rtls synth --json` prints it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..model import Config
from ..model.complexity import ADDER_GATES, MULTIPLIER_GATES
from ..rtl import Hardware, generate_verilog
from ..rtl.export.deliverables import file_names, timing_constraints
from ..rtl.export.manifest import describe_interface
from ..rtl.export.rams import list_rams
from .families import FAMILIES, TIME_LIMIT
from .fpga import FpgaResult, map_to_fpga
from .gates import count_gates, operator_gates
from .liberty import Library
from .reconcile import at_paper_prices, estimate_note, reconcile
from .standard_cells import map_to_cells
from .static_timing import Clock
from .tools import find_tool

Report = dict[str, Any]


def gate_report(
    config: Config,
    hardware: Hardware | None = None,
    *,
    ram_as_registers: bool = False,
    keep: Path | None = None,
    reuse: bool = False,
) -> Report:
    """Unit gates by block, and beside the paper's estimate.

    With `reuse`, a tool's run is taken from the cache if it was made before, and else kept there.
    """
    verilog, top, report = _start("gates", config, hardware)
    count = count_gates(
        verilog, top, width=config.width, ram_as_registers=ram_as_registers, keep=keep, reuse=reuse
    )
    reconciliation = reconcile(count, config)
    ours = operator_gates()
    return report | {
        "logic_gates": count.logic_gates,
        "flip_flops": count.flip_flops,
        "memory_bits": count.memory_bits,
        "estimate_gates": sum(line["estimate"] for line in reconciliation["gates"].values()),
        "estimate_note": estimate_note(config),
        "blocks": count.blocks,
        "reconciliation": reconciliation,
        "gates_at_paper_prices": at_paper_prices(count, config),
        "operator_gates": {
            name: {"synthesized": ours[name], "estimate": price}
            for name, price in (("adder", ADDER_GATES), ("multiplier", MULTIPLIER_GATES))
        },
    }


def fpga_report(
    config: Config,
    hardware: Hardware | None = None,
    *,
    target: str = "ecp5",
    device: str | None = None,
    seeds: int = 1,
    placer: str | None = None,
    time_limit: float = TIME_LIMIT,
    keep: Path | None = None,
    reuse: bool = False,
    progress: Callable[[str], None] = lambda message: None,
) -> Report:
    """FPGA resources and, after place and route, the median Fmax of `seeds` runs.

    A run that takes over `time_limit` seconds raises `ToolError`. `reuse` is as for `gate_report`.
    """
    verilog, top, report = _start(target, config, hardware)
    result = map_to_fpga(
        verilog,
        top,
        target,
        device=device,
        seeds=seeds,
        placer=placer,
        time_limit=time_limit,
        keep=keep,
        reuse=reuse,
        progress=progress,
    )
    return with_fpga_result(report, result)


def with_fpga_result(start: Report, result: FpgaResult) -> Report:
    """`start` has the report's `target`, `tools` and `cycles_per_sample`."""
    report = start | {"luts": result.luts} | asdict(result)
    report["block_ram_bits"] = FAMILIES[start["target"]].block_ram_bits
    del report["placement"]
    if result.logic_cells is None:
        del report["logic_cells"]
    if placement := result.placement:
        report |= {
            "tools": [*start["tools"], placement.tool],
            "device": placement.device,
            "placer": placement.placer,
            "fmax_mhz": round(placement.fmax_mhz, 2),
            "fmax_mhz_by_seed": placement.fmax_mhz_by_seed,
            "samples_per_second": _sample_rate(report, placement.fmax_mhz),
            "utilisation": placement.utilisation,
        }
    return report


def liberty_report(
    config: Config,
    hardware: Hardware | None = None,
    *,
    liberty: Path | Sequence[Path],
    ram_as_registers: bool = False,
    keep: Path | None = None,
    clock_mhz: float | None = None,
    dont_use: Sequence[str] = (),
) -> Report:
    """Standard-cell area in the library's unit: the least, with no buffers, or that for a clock.

    With `clock_mhz`, and OpenSTA installed, the report also has the timing and the power.
    `liberty` is the library's file, or its files. `dont_use` holds shell patterns of cells' names.
    """
    hardware = hardware or Hardware()
    clock = None
    if clock_mhz is not None:
        clock = Clock(clock_mhz, timing_constraints(config, hardware, clock_mhz))
    library = Library(list(liberty) if isinstance(liberty, Sequence) else [liberty], dont_use)
    verilog, top, report = _start("liberty", config, hardware)
    rams = [] if ram_as_registers else list_rams(config, hardware)
    size, mapping, timing = map_to_cells(verilog, top, library, rams=rams, clock=clock, keep=keep)
    files = list(map(str, library.paths))
    report |= {"liberty": files[0], "liberty_files": files, "dont_use": library.left_out}
    report |= {**asdict(size), "buffered": clock is not None}
    report["tie_cells"] = sorted({tie.cell for tie in library.ties.values()})
    if clock:
        report |= {"clock_mhz": clock.mhz, "mapping": mapping}
    if timing:
        report |= asdict(timing)
        report["tools"].append(report.pop("tool"))
        report["samples_per_second"] = _sample_rate(report, timing.fmax_mhz)
    return report


def _sample_rate(report: Report, clock_mhz: float) -> int:
    samples = Hardware(**report.get("hardware", {})).samples_per_clock
    clocks: int = report["cycles_per_sample"]
    return round(clock_mhz * 1e6 * samples / clocks)


def _start(target: str, config: Config, hardware: Hardware | None) -> tuple[str, str, Report]:
    """The Verilog, its top module, and the keys that every report has."""
    hardware = hardware or Hardware()
    manifest = describe_interface(config, hardware)
    report = {"target": target, "tools": [str(find_tool("yosys"))]}
    report |= {key: manifest[key] for key in ("config", "hardware", "core", "cycles_per_sample")}
    verilog = generate_verilog(
        config, hardware, ecp5=target == "ecp5" and target in file_names(hardware)
    )
    return verilog, hardware.name, report
