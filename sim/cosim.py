"""`cosimulate`: a core's Verilog against the model, under cocotb."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.files import staged
from ..common.tools import Tool
from ..model import Config, InputError
from ..model.codes import Codes, Numbers
from ..rtl.export.core_file import generate_verilog
from ..rtl.export.manifest import describe_interface
from ..rtl.hardware import Hardware
from .core_job import Job, Record
from .exchange import Mismatch
from .launch import TIME_OUT_SECONDS, Design, launch
from .scoreboard import Scoreboard
from .stimulus import Plan, Vectors, count_samples
from .tools import find_simulator
from .traffic import Traffic, is_rushed

_LONG_RUN_SAMPLES, _LONG_RUN_CLOCKS = 30_000, 1_000_000


@dataclass(frozen=True)
class CosimReport:
    """What the Verilog did. The arrays hold its outputs, not the model's.

    Attributes:
        samples: how many results were compared.
        mismatches: results and weights that differed. An X, a broken stream rule, a hang or an
            early end stops the run, and counts as one.
        estimate, error, status: as codes, in the shapes of the model's `Result`.
        weight_readings: the weights, by the number of samples before they were read.
        accepted_at, delivered_at: the clock of each sample and result; 0 is the first out of reset.
        ready_at: the first clock in which the core was ready for a sample.
        events: how often the compared samples took each rare path of the model.
        lost_strobes: the samples that a converter would have lost: the core kept them waiting,
            though they came no faster than its rate. In a line-rate core each is a mismatch,
            unless it has packets.
    """

    simulator: Tool
    samples: int
    mismatches: int
    first_mismatch: Mismatch | None
    estimate: Numbers
    error: Numbers
    status: Codes
    weight_readings: dict[int, Numbers]
    accepted_at: Codes
    delivered_at: Codes
    ready_at: int | None
    events: dict[str, int]
    lost_strobes: tuple[int, ...] = ()

    @property
    def passed(self) -> bool:
        return self.samples > 0 and self.mismatches == 0

    @property
    def weights(self) -> Numbers | None:
        """The weights after the last sample; None if the run was cut short."""
        return self.weight_readings.get(self.samples)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        readings = len(self.weight_readings)
        summary = (
            f"{'PASS' if self.passed else 'FAIL'}: {_counted(self.samples, 'sample')} and "
            f"{_counted(readings, 'set')} of weights compared on {self.simulator}, "
            f"{_counted(self.mismatches, 'mismatch', 'es')}."
        )
        return summary + (f"\nFirst at {self.first_mismatch}." if self.first_mismatch else "")

    def to_json(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "samples": self.samples,
            "mismatches": self.mismatches,
            "first_mismatch": self.first_mismatch._asdict() if self.first_mismatch else None,
            "weight_readings": len(self.weight_readings),
            "simulator": self.simulator.name,
            "simulator_version": self.simulator.version,
        }


def cosimulate(
    config: Config,
    hardware: Hardware | None,
    x: ArrayLike,
    y: ArrayLike,
    *,
    last: ArrayLike | None = None,
    pauses: Collection[int] | None = None,
    resets: Collection[int] = (),
    loads: Mapping[int, ArrayLike] | None = None,
    simulator: str = "verilator",
    standard: str = "2012",
    verilog: str | None = None,
    traffic: Traffic | None = None,
    seed: int = 0,
    waves: Path | str | None = None,
    time_out: float = TIME_OUT_SECONDS,
    progress: Callable[[int], None] | None = None,
    **controls: ArrayLike | None,
) -> CosimReport:
    """Play samples into the core, and compare every result and the weights with the model's.

    A core that differs gives a report that has not `passed`. Verilog that does not compile, or a
    missing tool, raises `ToolError`. With `samples_per_clock`, everything given must keep to whole
    beats; `Vectors.in_beats` makes it so.

    Args:
        x, y, controls: as `FixedPointFilter.run` takes them.
        last: `tlast`, one value or one a sample. None is random, or with `packets` one packet.
        pauses: sample counts after which the weights are read; random ones if None. They are
            also read at the end, and before each reset. With `packets`, each waits for its
            packet's end, and a reset, a load or the last sample ends a packet.
        resets: sample counts after which the core is reset, in the middle of a further sample.
        loads: by sample count, weight codes to load into a core that has `start_weights`.
        simulator: "verilator" or "icarus".
        standard: how Icarus reads the Verilog, "2005" or "2012".
        verilog: the text to check, with a top module `hardware.name`; generated if None.
        traffic: random gaps and back-pressure, unless this says otherwise.
        seed: picks everything random.
        waves: a VCD file to write.
        time_out: seconds for which simulated time may stand still.
        progress: receives the number of results so far, a few times a second.
    """
    hardware = hardware or Hardware()
    manifest = describe_interface(config, hardware)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}")
    if standard not in ("2005", "2012"):
        raise InputError(f"standard must be '2005' or '2012', not {standard!r}")
    if not time_out > 0:
        raise InputError(f"the time-out must be a positive number of seconds, not {time_out!r}")
    if verilog is not None and not re.search(rf"\bmodule\s+\\?{hardware.name}\b", verilog):
        raise InputError(f"the Verilog has no module {hardware.name}; give its top one as the name")
    rng, count = np.random.default_rng(seed), count_samples(config, y)
    beat = hardware.samples_per_clock
    if last is None:
        last = False if config.packets else rng.random(count) < 0.25 / beat
    if pauses is None:
        drawn = rng.integers(0, count + 1, 4 + count // max(100, config.taps)) // beat * beat
        pauses = drawn[~is_rushed(drawn, config)].tolist()
    plan = Plan.of(config, Vectors(x, y, controls, last, pauses, resets, loads or {}))
    plan = replace(plan, stimulus=plan.stimulus.in_beats(beat))
    if any(stop % beat for stop in plan.pauses):
        raise InputError(f"loads, pauses and resets must fall between beats of {beat} samples")
    job = Job(manifest, plan, traffic or Traffic(), int(seed))

    tool = find_simulator(simulator)
    long_run = count > _LONG_RUN_SAMPLES or count * manifest["cycles_per_sample"] > _LONG_RUN_CLOCKS
    with staged(*([] if waves is None else [Path(waves)])) as drafts:
        text = generate_verilog(config, hardware) if verilog is None else verilog
        outcome = launch(
            tool,
            Design(text, hardware.name, standard, long_run),
            f"{__package__}.core_bench",
            job,
            seed=job.seed,
            waves=drafts[0] if drafts else None,
            time_out=time_out,
            on_pulse=progress,
        )
    return _compare(config, tool, plan, outcome.record or Record(), outcome.trouble)


def _compare(config: Config, tool: Tool, plan: Plan, record: Record, trouble: str) -> CosimReport:
    scoreboard = Scoreboard(config, strict=False)
    events: Counter[str] = Counter()
    lost: list[int] = []
    for n, (stop, exchange) in enumerate(zip(plan.pauses, record.exchanges, strict=False)):
        lost += [scoreboard.samples + sample for sample in exchange.lost_strobes]
        scoreboard.check(exchange)
        if n < len(record.weights):
            scoreboard.check_weights(record.weights[n])
        if stop in plan.resets or stop in plan.loads:
            events.update(scoreboard.model.events)
            scoreboard.reset(plan.loads.get(stop))
        if stop in record.loaded:
            scoreboard.check_weights(record.loaded[stop])
    events.update(scoreboard.model.events)
    # Folded cores of earlier releases lost strobes, and their Verilog must still pass.
    if lost and config.core.solves_in_blocks and not config.packets:
        scoreboard.record(Mismatch(lost[0], "s_axis_tready", 1, 0), len(lost))
    if not record.finished:
        cut = Mismatch(scoreboard.samples, "the simulation", "a full run", f"over ({trouble})")
        scoreboard.record(record.fault or cut)

    number = np.complex128 if config.complex else np.int64

    def joined(column: str, kind: type = np.int64) -> Numbers:
        values = [value for exchange in record.exchanges for value in getattr(exchange, column)]
        return np.array(values, kind)

    return CosimReport(
        tool,
        scoreboard.samples,
        scoreboard.mismatches,
        scoreboard.first_mismatch,
        joined("estimate", number),
        joined("error", number),
        joined("status"),
        dict(zip(plan.pauses, map(np.array, record.weights), strict=False)),
        joined("accepted_at"),
        joined("delivered_at"),
        record.ready_at,
        dict(events),
        tuple(lost),
    )


def _counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{'' if count == 1 else plural}"
