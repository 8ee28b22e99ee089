"""Small cores, one for each group of options, played with the vectors that `generate` delivers."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from dcd_rtls.model import Config, scenario_for
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.core import timing
from dcd_rtls.rtl.cores import multipliers
from dcd_rtls.sim.exercises import built_in, built_in_length, samples_to_check_solver
from dcd_rtls.sim.standalone import Bench
from sweep_cases import small_core


def delivered_vectors(config, hardware, samples=None, seed=0):
    count = samples or built_in_length(config, timing(config, hardware).cycles_per_sample)
    return built_in(config, *scenario_for(config, count, seed=seed).codes(config), seed=seed)


def quick_verdict(config, hardware=None, samples=None, seed=0):
    """The cheapest comparison of a core with the model: the first scenes, on the plain bench."""
    hardware = hardware or Hardware()
    samples = samples or max(48, samples_to_check_solver(config) + 2 * config.block + 24)
    if config.replays_blocks:
        samples = max(samples, 4 * config.block)
    with TemporaryDirectory() as folder:
        vectors = delivered_vectors(config, hardware, samples, seed)
        simulator = _cheaper_simulator(config, hardware, vectors)
        bench = Bench(Path(folder), config, hardware, simulator=simulator, long_run=False)
        return bench.run(vectors, seed=seed)


def _cheaper_simulator(config, hardware, vectors):
    """Icarus spends its time on multipliers, and Verilator on its build."""
    cycles, latency, _ = timing(config, hardware)
    clocks = len(vectors.y) * cycles + config.packets * vectors.last.sum() * latency
    return "verilator" if clocks * (5 + multipliers(config, hardware)) > 100_000 else "icarus"


@dataclass(frozen=True)
class DeliveredCase:
    name: str
    config: Config
    hardware: Hardware

    def __str__(self):
        return self.name

    def verdict(self, folder):
        bench = Bench(folder, self.config, self.hardware)
        return bench.run(delivered_vectors(self.config, self.hardware))


def _folded(name, **options):
    options = {"taps": 3, "width": 12, "forget_shift": 5} | options
    return DeliveredCase(f"folded-{name}", *small_core(**options))


def _line_rate(name, **options):
    options = {"taps": 3, "width": 12, "forget_shift": 7, "updates": 4} | options
    return DeliveredCase(f"line-rate-{name}", *small_core("least", **options))


_START = (0.5, -1.25, 0.125)
DELIVERED_CASES = {
    case.name: case
    for case in (
        _folded("pause", delay=11, start_weights=_START),
        _folded("bursts", gate=0.01, bursts=True),
        _folded("known-noise", taps=2, algorithm="bcrls", input_noise=1e-3),
        _folded("basis", taps=2, complex=True, algorithm="rls", basis=("conj", "x3")),
        _folded("packets", taps=2, packets=True, delay=2, start_weights=_START[:2]),
        _folded("decisions", terms="x:3,1", feedback=1, levels=4, algorithm="rls", delay=-1),
        _line_rate("pause", delay=-2, start_weights=_START),
        _line_rate("shared", clocks_per_sample=3, taps=4),
        _line_rate("strided", stride=11, bursts=True, feedback=1),
        _line_rate("beats", samples_per_clock=4, taps=2, stride=5),
        _line_rate("packets", taps=2, algorithm="rls", packets=True, outputs=2, stride=3),
        _line_rate("two-paths", taps=2, algorithm="rls", two_path=512, loading=1e-3),
        _line_rate("long", taps=16, algorithm="rls", clocks_per_sample=16),
    )
}
