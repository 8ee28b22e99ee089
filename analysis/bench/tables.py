"""The benchmark's measurements as Markdown tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...synth.reconcile import LINES
from .targets import judge

Cell = str | float | None
_SIGNS = {"at most": "≤ ", "at least": "≥ ", "exactly": ""}


def tables(parts: dict[str, Any]) -> dict[str, str]:
    """Every table that these parts fill, by name."""
    made = {}
    if targets := judge(parts):
        made["targets"] = _targets(targets)
    if "fpga" in parts:
        made["fpga"] = _fpga([*parts["fpga"].values(), *parts.get("lanes", {}).values()])
    elif "lanes" in parts:
        made["fpga"] = _fpga(list(parts["lanes"].values()))
    if "gates" in parts:
        made |= _gates(parts["gates"]["folded"], parts["gates"]["direct"])
    if "area" in parts:
        made["area"] = _area(parts["area"])
    if "growth" in parts:
        made["growth"] = _growth(parts["growth"])
    if "model" in parts:
        made["model"] = _model(parts["model"])
    return made


def headline(parts: dict[str, Any]) -> str:
    """The README's table. It needs the parts fpga, lanes and gates."""
    placed = (parts["fpga"]["ecp5"], parts["fpga"]["ecp5_64_taps"], parts["lanes"]["ecp5"])
    columns = ("cycles_per_sample", "luts", "dsps", "block_rams")
    rows = (
        (
            report["config"]["taps"],
            report["hardware"]["lanes"],
            *(report[key] for key in columns),
            round(report["fmax_mhz"]),
            _three_figures(report["samples_per_second"]),
        )
        for report in placed
    )
    header = ("taps", "lanes", "clocks a sample", "ECP5 LUT4s", "DSPs", "block RAMs", "MHz")
    folded, direct = parts["gates"]["folded"], parts["gates"]["direct"]
    return (
        _table((*header, "samples a second"), rows, text_columns=0)
        + f"\n\nThe first of these has {folded['logic_gates']:,} logic gates. Built to take a "
        f"sample every clock, it has {direct['logic_gates']:,},\nwhere the paper estimates "
        f"{direct['estimate_gates']:,}."
    )


def _targets(targets: list[dict[str, Any]]) -> str:
    return _table(
        ("core", "quantity", "measured", "target", "holds", "heading for"),
        (
            (
                *(row[key] for key in ("core", "quantity", "measured")),
                _SIGNS[row["bound"]] + _text(row["target"]),
                row["holds"],
                row["goal"],
            )
            for row in targets
        ),
        text_columns=2,
    )


def _fpga(reports: list[dict[str, Any]]) -> str:
    columns = {
        "luts": "LUTs",
        "flip_flops": "flip-flops",
        "dsps": "DSPs",
        "block_rams": "block RAMs",
        "fmax_mhz": "MHz",
        "samples_per_second": "samples a second",
    }

    def row(report: dict[str, Any]) -> list[Cell]:
        options = f"--target {report['target']} --taps {report['config']['taps']}"
        if report["hardware"]["lanes"] > 1:
            options += f" --lanes {report['hardware']['lanes']}"
        if len(seeds := report.get("fmax_mhz_by_seed", ())) > 1:
            options += f" --seeds {len(seeds)}"
        return [f"`{options}`", *(report.get(key) for key in columns)]

    return _table(("`dcd-rtls synth`", *columns.values()), map(row, reports)) + _tools(reports)


def _gates(folded: dict[str, Any], direct: dict[str, Any]) -> dict[str, str]:
    def compared(section: str) -> list[Sequence[Cell]]:
        ours = folded["reconciliation"][section]
        return [
            (
                LINES.get(name, name),
                line["estimate"] or None,
                line["synthesized"],
                ours[name]["synthesized"],
            )
            for name, line in direct["reconciliation"][section].items()
        ]

    totals: list[Sequence[Cell]] = [
        ("**logic gates**", direct["estimate_gates"], direct["logic_gates"], folded["logic_gates"]),
        ("flip-flops", None, direct["flip_flops"], folded["flip_flops"]),
        ("RAM bits", None, direct["memory_bits"], folded["memory_bits"]),
    ]
    prices = direct["operator_gates"].items()
    return {
        "operations": _table(("L=8", "Table III", "direct", "1 lane"), compared("operations")),
        "operators": _table(
            ("gates of a 16-bit", "paper", "this flow"),
            ((name, price["estimate"], price["synthesized"]) for name, price in prices),
        ),
        "reconciliation": _table(("L=8", "paper", "direct", "1 lane"), compared("gates") + totals)
        + _tools([direct]),
    }


def _area(cores: dict[str, Any]) -> str:
    rows = (
        (
            direct["config"]["taps"],
            direct["estimate_gates"],
            direct["logic_gates"],
            direct["logic_gates"] / direct["estimate_gates"],
            folded["logic_gates"],
        )
        for direct, folded in zip(cores["direct"], cores["folded"], strict=True)
    )
    return _table(("L", "paper", "direct", "direct / paper", "1 lane"), rows, text_columns=0)


def _growth(growth: dict[str, Any]) -> str:
    gates = {
        "cycles_per_sample": "clocks a sample",
        "logic_gates": "logic gates",
        "flip_flops": "flip-flops",
        "memory_bits": "RAM bits",
    }
    ecp5 = {"luts": "ECP5 LUT4s", "block_rams": "ECP5 block RAMs"}
    rows = (
        (
            row["taps"],
            *(row["gates"][key] for key in gates),
            *(row["ecp5"][key] for key in ecp5),
            _three_figures(row["model_samples_per_second"]),
        )
        for row in growth["rows"]
    )
    header = ("L", *gates.values(), *ecp5.values(), "model, samples a second")
    return _table(header, rows, text_columns=0) + f"\n\nThe model ran on: {growth['machine']}."


def _model(speeds: dict[str, Any]) -> str:
    rival = f"padasip {speeds['padasip_version']} `FilterRLS`"
    rows = [
        ("`FixedPointFilter`", _three_figures(speeds["samples_per_second"])),
        (rival, _three_figures(speeds["padasip_samples_per_second"])),
    ]
    return _table(("L=8", "samples a second"), rows) + f"\n\nOn: {speeds['machine']}."


def _tools(reports: list[dict[str, Any]]) -> str:
    tools = dict.fromkeys(tool for report in reports for tool in report["tools"])
    return f"\n\nWith {', '.join(tools)}."


def _three_figures(value: int) -> int:
    return round(value, 3 - len(str(value)))


def _text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.1f}" if cell >= 10 else f"{cell:.3g}"
    return "–" if cell is None else f"{cell:,}" if isinstance(cell, int) else cell


def _table(header: Sequence[str], rows: Iterable[Sequence[Cell]], text_columns: int = 1) -> str:
    """Padded, so that it also reads well in a terminal. The later columns align to the right."""
    texts = [list(header), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*texts, strict=True)]
    texts.insert(
        1, ["-" * (n - 1) + ("-" if i < text_columns else ":") for i, n in enumerate(widths)]
    )
    padded = (
        [(cell.ljust if i < text_columns else cell.rjust)(widths[i]) for i, cell in enumerate(row)]
        for row in texts
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)
