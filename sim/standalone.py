"""The self-checking plain-Verilog bench: its text, and running it without Python in the loop."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..common.render import render
from ..model import Config, InputError
from ..model.controls import controls_of
from ..rtl.bus.packing import (
    STATUS_BITS,
    padded_width,
    result_fields,
    sample_fields,
    weight_part_width,
)
from ..rtl.bus.registers import control_place
from ..rtl.bus.top import control_pins
from ..rtl.export.core_file import generate_verilog
from ..rtl.export.deliverables import template_values
from ..rtl.export.verilog import beside_any_timescale
from ..rtl.hardware import Hardware
from .build import build_icarus, build_verilator, random_start
from .stimulus import Vectors
from .tools import build_folder, call
from .traffic import ROUND_BLOCKS, RUSHED_BLOCKS
from .vectors import file_header, write_vectors

Simulator = Literal["icarus", "icarus-2012", "verilator"]
_STANDARDS = {"icarus": "2005", "icarus-2012": "2012"}
_SOURCES = ("core.v", "bench.v")
_TEMPLATE = Path(__file__).parent / "templates" / "standalone_tb.v.j2"


@dataclass(frozen=True)
class Verdict:
    """`message` is the bench's PASS line, or its FAIL line, which names the first mismatch."""

    passed: bool
    message: str

    def __bool__(self) -> bool:
        return self.passed


def bench_verilog(config: Config, hardware: Hardware) -> str:
    """The module `<name>_tb`."""
    version, sizes = file_header(config)
    registered = [control for control in controls_of(config) if not control.is_pin]
    module = render(
        _TEMPLATE,
        **template_values(config, hardware),
        vector_version=version,
        vector_sizes=sizes,
        field_width=padded_width(config),
        weight_part_width=weight_part_width(config),
        sample_fields=sample_fields(config),
        result_fields=result_fields(config),
        status_width=STATUS_BITS,
        control_place=control_place,
        control_register_names={control_place(each)[0] for each in registered},
        control_pins=control_pins(config, hardware),
        round_blocks=ROUND_BLOCKS,
        rushed_blocks=RUSHED_BLOCKS,
    )
    comment, _, rest = module.partition("\n\n")
    return f"{comment}\n\n{beside_any_timescale(rest)}"


class Bench:
    """The bench and a core, compiled once in `folder`. Bad Verilog raises `ToolError`.

    Args:
        verilog: the core's text, with any cell models it needs; generated if None.
        simulator: "icarus" reads Verilog-2005, and "icarus-2012" SystemVerilog.
        long_run: whether an optimised Verilator build, which takes longer, will pay.
    """

    def __init__(
        self,
        folder: Path,
        config: Config,
        hardware: Hardware | None = None,
        *,
        verilog: str | None = None,
        simulator: Simulator = "icarus",
        long_run: bool = True,
    ) -> None:
        hardware = hardware or Hardware()
        self._folder, self._config, self._hardware = folder.resolve(), config, hardware
        folder.mkdir(parents=True, exist_ok=True)
        core = generate_verilog(config, hardware) if verilog is None else verilog
        (folder / "core.v").write_text(core, encoding="utf-8")
        (folder / "bench.v").write_text(bench_verilog(config, hardware), encoding="utf-8")
        self._command = self._compile(simulator, f"{hardware.name}_tb", long_run)

    def run(self, vectors: Vectors, *, seed: int = 0) -> Verdict:
        """Play `vectors`, `in_beats`. `seed` picks the idle clocks, back-pressure and junk."""
        vectors = vectors.in_beats(self._hardware.samples_per_clock)
        write_vectors(self._folder / "vectors.txt", self._config, vectors)
        return self.run_file(Path("vectors.txt"), seed=seed)

    def run_file(self, vector_file: Path, *, seed: int = 0) -> Verdict:
        """Play a vector file, named from the bench's folder."""
        ran = call([*self._command, f"+vectors={vector_file}", f"+seed={seed}"], self._folder)
        verdicts = [line for line in ran.stdout.splitlines() if line.startswith(("PASS:", "FAIL:"))]
        if not verdicts:
            return Verdict(False, f"FAIL: the simulation ended early: {ran.stdout[-500:].strip()}")
        return Verdict(ran.returncode == 0 and verdicts[0].startswith("PASS"), verdicts[0])

    def _compile(self, simulator: Simulator, top: str, long_run: bool) -> list[str]:
        """Returns the command that runs the result."""
        if simulator == "verilator":
            with build_folder() as scratch:
                for source in _SOURCES:
                    shutil.copy(self._folder / source, scratch)
                arguments = ["--main", "--timing", "--top-module", top, *_SOURCES]
                program = build_verilator(scratch, arguments, optimise="-O1" if long_run else "-O0")
                return [str(shutil.copy(program, self._folder)), *random_start(0)]
        if simulator not in _STANDARDS:
            raise InputError(f"unknown simulator {simulator!r}")
        built = build_icarus(self._folder, ["-s", top, *_SOURCES], standard=_STANDARDS[simulator])
        return ["vvp", "-n", built.name]
