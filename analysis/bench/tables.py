"""The benchmark's measurements as Markdown tables."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ...common.tables import Cell, markdown_table
from ...model import Config
from ...model.terms import terms_text
from ...rtl import Hardware
from ...synth.reconcile import LINES
from . import scenes
from .cases import CASES, CLOCKED, Case, Report, reports_in

_HEADLINE = {
    "folded-8": "folded",
    "strided-8": "line rate",
    "wideband-8": "line rate, 4 samples a clock",
    "canceller-13": "complex canceller, 5 clocks a sample",
    "terms-16": "the same for a nonlinear transmitter",
    "packet-beamformer-8": "packet beamformer, 5 clocks a sample",
    "audio-128": "echo canceller, 1,024 clocks a sample",
}


def tables(parts: dict[str, Any]) -> dict[str, str]:
    """Every table that these parts fill, by name."""
    makers: dict[str, Callable[[Any], str]] = {
        "cycles": _cycles,
        "solve": _solve,
        "model": _model,
        "accuracy": _accuracy,
        "lms": _lms,
        "scenes": scenes.table,
        "growth": _growth,
        "area": _area,
        "capacity": _capacity,
    }
    made = {name: make(parts[name]) for name, make in makers.items() if name in parts}
    if "gates" in parts:
        made |= _reconciliation(parts["gates"]["folded"], parts["gates"]["direct"])
    # The other parts have no table of their own.
    loose = reports_in([part for name, part in parts.items() if name not in (*makers, "gates")])
    for name, make in (("fpga", _fpga), ("gates", _gates)):
        if reports := [r for r in loose.values() if (r["target"] == "gates") == (name == "gates")]:
            made[name] = make(reports)
    return made


def headline(parts: dict[str, Any]) -> str:
    """The README's table."""
    reports = reports_in(parts)
    rows = (
        (core, report["config"]["taps"], report["luts"], report["dsps"], _rate(report))
        for name, core in _HEADLINE.items()
        if (report := reports.get(name))
    )
    return markdown_table(("core", "taps", "ECP5 LUT4s", "DSPs", "M samples a second"), rows)


def synth_options(case: Case) -> str:
    """What `dcd-rtls synth` needs, beside `--target`, to build this case."""
    values = case.config.to_options() | case.hardware.to_options()
    usual = Config().to_options() | Hardware().to_options()
    del values["accumulator_width"]
    values["placer"] = case.placer
    if case.config.terms:
        values |= {"taps": usual["taps"], "terms": terms_text(case.config.regressor)}
    if not case.config.adapts:
        # They are zeros, which is what no option gives too.
        del values["start_weights"]
    words = []
    for name, value in values.items():
        if value != usual.get(name):
            spelled = ",".join(map(str, value)) if isinstance(value, list) else value
            words.append(f"--{name.replace('_', '-')}{'' if value is True else f'={spelled}'}")
    return f"`{' '.join(words)}`" if words else "none"


def _fpga(reports: list[Report]) -> str:
    def row(report: Report) -> list[Cell]:
        case = CASES[report["case"]]
        return [
            report["case"],
            None if case.core == "lms" else synth_options(case),
            report.get("device", case.device) or case.target,
            *(report[key] for key in ("luts", "flip_flops", "dsps", "block_rams")),
            _decimal(report.get("fmax_mhz")),
            len(report.get("fmax_mhz_by_seed", ())) or None,
            _rate(report),
        ]

    header = ("case", "options of `synth`", "part", "LUTs", "flip-flops", "DSPs", "block RAMs")
    table = markdown_table((*header, "MHz", "seeds", "M samples a second"), map(row, reports), 3)
    cells = [
        f"`{report['case']}` takes {report['logic_cells']:,} logic cells."
        for report in reports
        if "logic_cells" in report
    ]
    packets = [
        f"`{report['case']}` keeps that rate for packets of {report['shortest_packet']:,} samples "
        f"or more, which is {report['packets_per_second']:,} packets a second."
        for report in reports
        if "packets_per_second" in report
    ]
    return _with_notes(table, reports, cells + packets)


def _gates(reports: list[Report]) -> str:
    rows = (
        (
            report["case"],
            *(report[key] for key in ("logic_gates", "flip_flops", "memory_bits")),
            *(line["synthesized"] for line in report["reconciliation"]["operations"].values()),
        )
        for report in reports
    )
    header = ("case", "logic gates", "flip-flops", "RAM bits", "multipliers", "adders", "dividers")
    return markdown_table(header, rows)


def _reconciliation(folded: Report, direct: Report) -> dict[str, str]:
    def compared(section: str) -> dict[str, list[Cell]]:
        ours = folded["reconciliation"][section]
        return {
            name: [line["estimate"] or None, line["synthesized"], ours[name]["synthesized"]]
            for name, line in direct["reconciliation"][section].items()
        }

    priced = direct["gates_at_paper_prices"]
    lines: list[Sequence[Cell]] = [
        (LINES[name], paper, priced[name], *ours)
        for name, (paper, *ours) in compared("gates").items()
    ]
    lines += [
        (title, paper, repriced, direct[key], folded[key])
        for title, key, paper, repriced in (
            ("**logic gates**", "logic_gates", direct["estimate_gates"], sum(priced.values())),
            ("flip-flops", "flip_flops", None, None),
            ("RAM bits", "memory_bits", None, None),
        )
    ]
    operations = ((name, *counts) for name, counts in compared("operations").items())
    prices = direct["operator_gates"].items()
    return {
        "operations": markdown_table(("L=8", "Table III", "direct", "folded"), operations),
        "operators": markdown_table(
            ("gates of a 16-bit", "paper", "this flow"),
            ((name, price["estimate"], price["synthesized"]) for name, price in prices),
        ),
        "reconciliation": markdown_table(
            ("L=8", "paper", "direct, at the paper's prices", "direct", "folded"), lines
        ),
    }


def _area(cores: dict[str, Any]) -> str:
    rows = (
        (
            direct["config"]["taps"],
            direct["estimate_gates"],
            direct["logic_gates"],
            _decimal(direct["logic_gates"] / direct["estimate_gates"], 2),
            folded["logic_gates"],
        )
        for direct, folded in zip(cores["direct"], cores["folded"], strict=True)
    )
    return markdown_table(("L", "paper", "direct", "direct / paper", "folded"), rows, 0)


def _cycles(by_core: dict[str, dict[str, int]]) -> str:
    sizes = list(dict.fromkeys(taps for cycles in by_core.values() for taps in cycles))
    rows = (
        (f"{config.algorithm}, {lanes} lane{'s' * (lanes > 1)}", *map(by_core[name].get, sizes))
        for name, (config, lanes, _) in CLOCKED.items()
    )
    return markdown_table(("clocks a sample", *(f"L={taps}" for taps in sizes)), rows)


def _solve(cores: dict[str, Report]) -> str:
    keys = ("clocks_on_one_lane", "lanes", "clocks")
    rows = ((name, *(solve[key] for key in keys)) for name, solve in cores.items())
    return markdown_table(("clocks a solve", "on one lane", "lanes", "on those"), rows)


def _growth(growth: Report) -> str:
    gates = {"logic_gates": "logic gates", "flip_flops": "flip-flops", "memory_bits": "RAM bits"}
    ecp5 = {"luts": "ECP5 LUT4s", "block_rams": "ECP5 block RAMs"}
    rows = (
        (row["taps"], *(row["gates"][key] for key in gates), *(row["ecp5"][key] for key in ecp5))
        for row in growth["rows"]
    )
    return markdown_table(("L", *gates.values(), *ecp5.values()), rows, 0)


def _capacity(devices: list[Report]) -> str:
    keys = ("dsps", "block_rams", "folded", "line_rate")
    rows = (
        (f"{row['target']} {row['device']}", *(row[k] or None for k in keys)) for row in devices
    )
    return markdown_table(("FPGA", "DSPs", "block RAMs", "taps, folded", "taps, line rate"), rows)


def _model(speeds: Report) -> str:
    def column(run: Report) -> list[Cell]:
        rates = [*run["samples_per_second_by_taps"].values()]
        rates += [run.get("line_rate_samples_per_second"), run.get("padasip_samples_per_second")]
        return [*map(_millions, rates), _decimal(run.get("first_run_seconds"))]

    titles = [
        *(f"L={taps}" for taps in speeds["samples_per_second_by_taps"]),
        "line rate, L=8",
        f"padasip {speeds['padasip_version']} `FilterRLS`, L=8",
        "CPU seconds of the first `dcd-rtls run`",
    ]
    runs = {"this version": speeds}
    for title, key in (("its C model", "c_model"), ("baseline", "baseline")):
        if key in speeds:
            runs[title] = speeds[key]
    rows = zip(titles, *map(column, runs.values()), strict=True)
    return markdown_table(("M samples a second", *runs), rows) + f"\n\nOn: {speeds['machine']}."


def _accuracy(measured: Report) -> str:
    def span(rows: list[Report], key: str, form: str) -> str:
        values = [row[key] for row in rows]
        if None in values:
            return "never"
        ends = (format(end(values), form).replace("-", "−") for end in (min, max))
        return " to ".join(dict.fromkeys(ends))

    groups: dict[tuple[float, float], list[Report]] = {}
    for row in measured["rows"]:
        groups.setdefault((row["pole"], row["noise"]), []).append(row)
    rows = (
        (
            f"a pole at {pole}" if pole else "white",
            f"{noise:g}",
            span(levels, "loss_db", "+.2f"),
            span(levels, "samples_to_floor", ","),
            span(levels, "exact_samples_to_floor", ","),
        )
        for (pole, noise), levels in groups.items()
    )
    return markdown_table(("input", "η", "loss, dB", "samples to settle", "exact TLS"), rows)


def _lms(compared: list[Report]) -> str:
    def row(figures: Report) -> list[Cell]:
        report = figures["ecp5"]
        return [
            report["case"],
            report["luts"],
            report["dsps"],
            _rate(report),
            len(report.get("fmax_mhz_by_seed", ())) or None,
            *(_decimal(figures[f"error_db_at_{snr}_db"]) for snr in (10, 30)),
            *(figures[f"samples_{kind}"] or "never" for kind in ("white", "coloured")),
        ]

    header = ["case", "LUTs", "DSPs", "M samples a second", "seeds"]
    header += ["error at 10 dB SNR", "at 30 dB", "samples, white", "coloured"]
    return markdown_table(header, map(row, compared))


def _with_notes(table: str, reports: Iterable[Report], notes: list[str]) -> str:
    tools: dict[str, None] = {}
    for report in reports:
        tools |= dict.fromkeys(report["tools"])
        if "not_placed" in report:
            notes = [*notes, f"`{report['case']}`: {report['not_placed']}."]
    return "\n".join([table, "", *notes, f"With {', '.join(tools)}."])


def _rate(report: Report) -> Cell:
    return _millions(report.get("samples_per_second"))


def _millions(rate: int | None) -> Cell:
    return None if rate is None else f"{rate / 1e6:#.3g}".rstrip(".")


def _decimal(value: float | None, places: int = 1) -> Cell:
    return None if value is None else f"{value:.{places}f}".replace("-", "−")
