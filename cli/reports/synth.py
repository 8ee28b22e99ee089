"""A synthesis report as text."""

import textwrap
from collections.abc import Sequence
from typing import Any

from ...common.tables import Cell, text_table
from ...model import Config
from ...rtl import Hardware
from ...synth.families import FAMILIES
from ...synth.reconcile import LINES

Row = Sequence[Cell]


def describe(report: dict[str, Any]) -> str:
    tables = {"gates": _gates, "liberty": _cells}.get(report["target"], _fpga)(report)
    note = _cells_note(report) if report["target"] == "liberty" else report.get("estimate_note")
    notes = [textwrap.fill(note, 100)] if note else []
    return "\n\n".join([_title(report), *map(text_table, tables), *notes])


def _title(report: dict[str, Any]) -> str:
    config, hardware = Config(**report["config"]), Hardware(**report["hardware"])
    core = hardware.core(config)
    features = {
        f"{core.name} core": True,
        f"{hardware.lanes} lanes": hardware.lanes > 1,
        f"{config.taps} {'complex ' * config.complex}taps": True,
        f"{config.feedback} of them feedback": config.feedback > 0,
        f"{config.input} input": True,
        config.algorithm: config.algorithm != "rtls",
        f"block {config.block}": core.solves_in_blocks,
        f"stride {config.stride}": config.stride > 1,
    }
    named = ", ".join(text for text, applies in features.items() if applies)
    return f"{hardware.name}: {named}; {', '.join(report['tools'])}"


def _pace(report: dict[str, Any]) -> Row:
    samples = Hardware(**report["hardware"]).samples_per_clock
    if samples > 1:
        return ("Samples a clock", samples)
    return ("Clocks a sample", report["cycles_per_sample"])


def _gates(report: dict[str, Any]) -> list[list[Row]]:
    mark = " (see below)" if report["estimate_note"] else ""

    def compared(title: str, lines: dict[str, dict[str, int]]) -> list[Row]:
        rows = [
            (f"  {LINES.get(name, name)}", line["synthesized"], line["estimate"] or None)
            for name, line in lines.items()
        ]
        return [(title, "synthesized", "paper" + mark), *rows]

    total, estimate = report["logic_gates"], report["estimate_gates"]
    reconciliation = report["reconciliation"]
    return [
        [("Logic gates by block", ""), *((f"  {k}", n) for k, n in report["blocks"].items())],
        compared("Operators built, and operations a sample", reconciliation["operations"]),
        compared("Gates of one 16-bit operator", report["operator_gates"]),
        [*compared("Logic gates by job", reconciliation["gates"]), ("  total", total, estimate)],
        [
            ("Logic gates", total, f"{total / estimate:.2f} of the paper's {estimate:,}{mark}"),
            ("Flip-flops", report["flip_flops"]),
            ("RAM bits", report["memory_bits"]),
            _pace(report),
        ],
    ]


def _cells(report: dict[str, Any]) -> list[list[Row]]:
    ties = sum(report["cells"].get(cell, 0) for cell in report["tie_cells"])
    rows: list[Row] = [
        ("Cell area, in the library's unit", f"{report['area']:,.1f}"),
        ("  of which flip-flops", f"{report['flip_flop_area']:,.1f}"),
        ("Cells", sum(report["cells"].values())),
        ("  of which flip-flops", report["flip_flops"]),
        ("  of which tie cells", ties if report["tie_cells"] else "none in the library"),
        ("Library's cells left out", len(report["dont_use"])),
        ("RAM bits, not in the area", report["memory_bits"]),
        _pace(report),
    ]
    if "clock_mhz" in report:
        rows.append(("Mapped for, MHz", f"{report['clock_mhz']:g}"))
    if "fmax_mhz" in report:
        rows += [
            ("Slack, ns", f"{report['slack_ns']:.3f}"),
            ("Fmax, MHz", f"{report['fmax_mhz']:.1f}"),
            ("Samples a second at Fmax", report["samples_per_second"]),
            (f"Power at {report['clock_mhz']:g} MHz, mW", f"{report['power_mw']:.4g}"),
        ]
    return [rows]


def _cells_note(report: dict[str, Any]) -> str:
    if not report["buffered"]:
        return (
            "This is the least area: the netlist is unbuffered, and was mapped with no regard to "
            "speed. Give --clock-mhz to map for a clock."
        )
    if "fmax_mhz" not in report:
        return "Nothing has checked that clock. For Fmax and power, install OpenSTA (`sta`)."
    path = report["critical_path"]
    rams = ", and RAMs that take no time and no power" if report["memory_bits"] else ""
    halved = " This OpenSTA counts internal power twice, so half of its figure was taken."
    return (
        f"The critical path runs from {path['start']} to {path['end']}. The power assumes that "
        f"each net changes in {report['activity']:.0%} of the clocks. The figures are for no "
        f"wires and no clock tree{rams}.{halved * report['internal_power_halved']}"
    )


def _fpga(report: dict[str, Any]) -> list[list[Row]]:
    rows: list[Row] = [
        (f"LUTs ({report['target']})", report["luts"]),
        ("  as logic", report["logic_luts"]),
        ("  in carry chains", report["carry_luts"]),
        ("  as memory", report["ram_luts"]),
        ("Flip-flops", report["flip_flops"]),
        ("DSPs", report["dsps"]),
        (f"Block RAMs, of {report['block_ram_bits'] // 1024} kbit each", report["block_rams"]),
    ]
    if FAMILIES[report["target"]].logic_cell:
        unknown = "needs nextpnr"
        rows.append(("Logic cells, of a LUT and a flip-flop", report.get("logic_cells", unknown)))
    rows.append(_pace(report))
    if "fmax_mhz" not in report:
        return [rows]
    seeds = report["fmax_mhz_by_seed"]
    rows.append(("Fmax, MHz", f"{report['fmax_mhz']:.1f}"))
    if len(seeds) > 1:
        rows.append((f"  over {len(seeds)} seeds", f"{min(seeds):.1f} to {max(seeds):.1f}"))
    rows.append(("Samples a second", report["samples_per_second"]))
    placed: list[Row] = [
        (f"Placed on the {report['device']}, with a flip-flop on each port", "used", "of")
    ]
    placed += [
        (f"  {k}", use["used"], use["available"]) for k, use in report["utilisation"].items()
    ]
    return [rows, placed]
