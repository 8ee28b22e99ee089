"""What the cores and the model must reach, judged from the benchmark's measurements."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

# Each is a method of `Benchmark`; the quick ones come first.
PARTS = ("cycles", "model", "gates", "fpga", "growth", "area", "lanes")


class Target(NamedTuple):
    """`measured` must be `bound` ("at most", "at least" or "exactly") `target`.

    `goal` is the limit that the design is heading for, where there is one.
    """

    core: str
    quantity: str
    measured: float
    bound: Literal["at most", "at least", "exactly"]
    target: float
    goal: float | None = None

    @property
    def holds(self) -> bool:
        if self.bound == "exactly":
            return self.measured == self.target
        excess = self.measured - self.target
        return excess <= 0 if self.bound == "at most" else excess >= 0


def judge(parts: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each target that these parts measured."""
    judges = {"cycles": _cycles, "gates": _gates, "fpga": _fpga, "model": _model}
    targets = (row for part, rows in judges.items() if part in parts for row in rows(parts[part]))
    return [row._asdict() | {"holds": row.holds} for row in targets]


def _cycles(by_lanes: dict[str, dict[str, int]]) -> Iterator[Target]:
    quantity = "clocks a sample"
    for name, cycles in by_lanes["1"].items():
        taps = int(name)
        yield Target(f"1 lane, L={taps}", quantity, cycles, "at most", 12 * taps + 64, 9 * taps + 2)
    yield Target("8 lanes, L=8", quantity, by_lanes["8"]["8"], "at most", 64, 32)
    yield Target("8 lanes, L=64", quantity, by_lanes["8"]["64"], "at most", 160, 90)


def _gates(cores: dict[str, Any]) -> Iterator[Target]:
    yield Target("1 lane, L=8", "logic gates", cores["folded"]["logic_gates"], "at most", 20_000)
    gates, estimate = cores["direct"]["logic_gates"], cores["direct"]["estimate_gates"]
    yield Target("direct, L=8", "logic gates", gates, "at most", estimate, round(0.7 * estimate))


def _fpga(cores: dict[str, Any]) -> Iterator[Target]:
    small, large, speed = cores["ecp5"], cores["ecp5_64_taps"], "samples_per_second"
    core = "1 lane, L=8"
    yield Target(core, "ECP5 DSPs", small["dsps"], "exactly", 1)
    yield Target(core, "ECP5 LUT4s", small["luts"], "at most", 2_500, 1_200)
    yield Target(core, "ECP5 samples a second", small[speed], "at least", 600_000, 1_500_000)
    yield Target(core, "places on an iCE40 UP5K", "fmax_mhz" in cores["ice40"], "exactly", True)
    core = "1 lane, L=64"
    yield Target(core, "ECP5 samples a second", large[speed], "at least", 110_000, 220_000)
    yield Target(
        core, "ECP5 LUT4s over those at L=8", large["luts"] / small["luts"], "at most", 1.3
    )


def _model(speeds: dict[str, Any]) -> Iterator[Target]:
    ratio = speeds["samples_per_second"] / speeds["padasip_samples_per_second"]
    yield Target("model, L=8", "speed over padasip's FilterRLS", ratio, "at least", 50, 150)
