"""The bounds that the cores and the model are held to: the `targets` of `bench --json`."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from .cases import LINE_RATE, SOLVED, reports_in

Bound = Literal["at most", "at least", "exactly"]

_QUANTITIES: dict[str, tuple[str, Bound]] = {
    "logic_gates": ("logic gates", "at most"),
    "dsps": ("ECP5 DSPs", "at most"),
    "luts": ("ECP5 LUT4s", "at most"),
    "flip_flops": ("ECP5 flip-flops", "at most"),
    "block_rams": ("ECP5 block RAMs", "at most"),
    "samples_per_second": ("ECP5 samples a second", "at least"),
}
# For each case: its core, and for keys of its report, the target and any further goal.
_BOUNDS: dict[str, tuple[str, dict[str, tuple[int, ...]]]] = {
    "folded-8-gates": ("1 lane, L=8", {"logic_gates": (20_000,)}),
    "direct-8-gates": ("direct, L=8", {"logic_gates": (235_096, 164_567)}),
    "folded-8": (
        "1 lane, L=8",
        {"dsps": (1,), "luts": (2_000, 1_200), "samples_per_second": (1_500_000,)},
    ),
    "folded-64": ("1 lane, L=64", {"samples_per_second": (110_000, 220_000)}),
    "lanes-64": (
        "8 lanes, L=64",
        {"luts": (11_000, 8_000), "samples_per_second": (1_300_000, 1_500_000)},
    ),
    "rls-8": ("rls, L=8", {"luts": (1_500, 1_000)}),
    "complex-8": (
        "complex, L=8",
        {"dsps": (4, 3), "luts": (5_000, 3_500), "samples_per_second": (1_000_000, 1_500_000)},
    ),
    "line-rate-8": (
        "line rate, L=8",
        {"dsps": (27,), "luts": (6_000, 4_000), "samples_per_second": (90_000_000, 120_000_000)},
    ),
    "line-rate-8-gates": ("line rate, L=8", {"logic_gates": (90_000, 70_000)}),
    "line-rate-16": (
        "line rate, L=16",
        {"dsps": (52,), "samples_per_second": (80_000_000, 110_000_000)},
    ),
    "complex-line-rate-4": (
        "complex line rate, L=4",
        {"dsps": (54,), "samples_per_second": (70_000_000, 110_000_000)},
    ),
    "strided-8": (
        "strided, L=8",
        {"dsps": (11,), "luts": (2_000,), "samples_per_second": (145_000_000,)},
    ),
    "complex-strided-7": (
        "complex strided, L=7",
        {"dsps": (26,), "luts": (5_179,), "samples_per_second": (100_000_000, 120_000_000)},
    ),
    "canceller-13": (
        "complex rls, L=13, K=5, D=23",
        {"dsps": (13,), "luts": (4_500,), "samples_per_second": (20_000_000,)},
    ),
    "canceller-13-every-row": (
        "complex rls, L=13, K=5",
        {"dsps": (30,), "samples_per_second": (20_000_000,)},
    ),
    "beamformer-4": (
        "4 antennas",
        {"dsps": (52,), "samples_per_second": (95_000_000, 120_000_000)},
    ),
    "nonlinear-39": (
        "x, conj and x3, L=39, K=5",
        {"dsps": (32,), "luts": (9_000,), "samples_per_second": (20_000_000,)},
    ),
    "wideband-8": (
        "strided, L=8, S=4",
        {"dsps": (36,), "luts": (5_000,), "samples_per_second": (520_000_000,)},
    ),
    "quick-8": ("least block, L=8", {"samples_per_second": (110_000_000,)}),
    "audio-128": (
        "rls, L=128, K=1,024",
        {"luts": (3_500,), "flip_flops": (6_000,), "block_rams": (50,)},
    ),
    "terms-16": (
        "16 terms, K=5",
        {"dsps": (20,), "luts": (4_500,), "samples_per_second": (20_000_000,)},
    ),
    # Twelve complex products and the basis, and nothing for learning.
    "predistorter-12": ("predistorter, L=12", {"dsps": (42,)}),
    "packet-beamformer-8": ("8 antennas, packets", {"samples_per_second": (20_000_000,)}),
}
_SOLVE_CLOCKS = dict(zip(SOLVED, (320, 1_100, 5_500), strict=True))


class Target(NamedTuple):
    """`measured` must be `bound` ("at most", "at least" or "exactly") `target`.

    `goal` is a tighter bound that need not hold. What could not be measured does not hold.
    """

    core: str
    quantity: str
    measured: float | None
    bound: Bound
    target: float
    goal: float | None = None

    @property
    def holds(self) -> bool:
        if self.measured is None:
            return False
        if self.bound == "exactly":
            return self.measured == self.target
        excess = self.measured - self.target
        return excess <= 0 if self.bound == "at most" else excess >= 0


def judge(parts: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each target that these parts measured."""
    judges: dict[str, Callable[[Any], Iterator[Target]]] = {
        "cycles": _cycles,
        "fpga": _fpga,
        "model": _model,
        "accuracy": _accuracy,
    }
    judges |= {"solve": _solve, "lms": _lms}
    targets = [row for part, rows in judges.items() if part in parts for row in rows(parts[part])]
    return [row._asdict() | {"holds": row.holds} for row in (*targets, *_cases(parts))]


def _cases(parts: dict[str, Any]) -> Iterator[Target]:
    for name, report in reports_in(parts).items():
        core, bounds = _BOUNDS.get(name, ("", {}))
        for key, limits in bounds.items():
            quantity, bound = _QUANTITIES[key]
            if key in report or "not_placed" in report:
                yield Target(core, quantity, report.get(key), bound, *limits)


def _cycles(by_lanes: dict[str, dict[str, int]]) -> Iterator[Target]:
    quantity = "clocks a sample"
    for name, cycles in by_lanes["1"].items():
        taps = int(name)
        yield Target(f"1 lane, L={taps}", quantity, cycles, "at most", 12 * taps + 64, 9 * taps + 2)
    yield Target("8 lanes, L=8", quantity, by_lanes["8"]["8"], "at most", 64, 32)
    yield Target("8 lanes, L=64", quantity, by_lanes["8"]["64"], "at most", 160, 90)
    for algorithm, passes in (("bcrls", 6), ("rls", 3)):
        if algorithm in by_lanes:
            cycles = by_lanes[algorithm]["64"]
            yield Target(f"{algorithm}, L=64", quantity, cycles, "at most", passes * 64 + 32)


def _solve(cores: dict[str, dict[str, int]]) -> Iterator[Target]:
    for name, solve in cores.items():
        core = f"{name}, {solve['lanes']} lanes"
        yield Target(core, "clocks a solve", solve["clocks"], "at most", _SOLVE_CLOCKS[name])


def _lms(compared: list[dict[str, Any]]) -> Iterator[Target]:
    for figures in compared:
        if figures["ecp5"]["case"] == "quick-8":
            quantity = "samples to −30 dB through a pole at 0.9"
            yield Target(
                "least block, L=8", quantity, figures["samples_coloured"], "at most", 2_000
            )


def _fpga(cores: dict[str, Any]) -> Iterator[Target]:
    places = "fmax_mhz" in cores["ice40"]
    yield Target("1 lane, L=8", "places on an iCE40 UP5K", places, "exactly", True)
    growth = cores["ecp5_64_taps"]["luts"] / cores["ecp5"]["luts"]
    yield Target("1 lane, L=64", "ECP5 LUT4s over those at L=8", growth, "at most", 1.3)


def _model(speeds: dict[str, Any]) -> Iterator[Target]:
    speed = speeds["samples_per_second"]
    ratio = speed / speeds["padasip_samples_per_second"]
    yield Target("model, L=8", "speed over padasip's FilterRLS", ratio, "at least", 50, 150)
    if "line_rate_samples_per_second" in speeds:
        ratio = speeds["line_rate_samples_per_second"] / speed
        yield Target("model, L=8", "line rate's speed over that", ratio, "at least", 3, 10)
    if "c_model" in speeds:
        in_python = _speeds_by_core(speeds)
        for core, in_c in _speeds_by_core(speeds["c_model"]).items():
            ratio = in_c / in_python[core]
            yield Target(f"C model, {core}", "speed over the Python model's", ratio, "at least", 1)


def _speeds_by_core(speeds: dict[str, Any]) -> dict[str, int]:
    by_taps = {f"L={taps}": speed for taps, speed in speeds["samples_per_second_by_taps"].items()}
    return by_taps | {"line rate, L=8": speeds["line_rate_samples_per_second"]}


def _accuracy(measured: dict[str, Any]) -> Iterator[Target]:
    core = "line rate, L=8"
    white = [row for row in measured["rows"] if not row["pole"]]
    coloured = [row for row in measured["rows"] if row["pole"]]
    for name, rows, limit in (("white", white, 0.3), ("coloured", coloured, 1.2)):
        loss = max(row["loss_db"] for row in rows)
        yield Target(core, f"dB lost on {name} input", loss, "at most", limit, 0.1)
    lag = None
    if all(row["samples_to_floor"] for row in white):
        lag = max(row["samples_to_floor"] - row["exact_samples_to_floor"] for row in white)
    yield Target(core, "samples behind exact TLS", lag, "at most", 2 * LINE_RATE.block)
