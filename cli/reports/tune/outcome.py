"""A tuning with all that its reports need, and the file and the command that carry it on."""

import shlex
import textwrap
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from ....analysis.tuning.fpga_estimate import Part, estimate_block_rams, smallest_part
from ....analysis.tuning.loss import OutputError, Score
from ....analysis.tuning.tuner import Tuning
from ....model import config_to_toml
from ....signals import Scaling
from ....signals.options import flag
from ...options.parameters import TUNED_HEADING
from ...options.signals import Source
from ..noise import NoiseReport
from ..terms import TermsReport

_LINE_WIDTH = 88


@dataclass(frozen=True)
class Outcome:
    """`plot_file` is None for a target, whose few trials are not worth a plot."""

    tuning: Tuning
    source: Source
    noise: NoiseReport
    terms: TermsReport
    core_file: Path
    plot_file: Path | None

    @property
    def needs_port(self) -> bool:
        """Whether the core gives the tuned weights only with `least_squares` high."""
        return self.tuning.least_squares and self.tuning.config.systems == 2

    @property
    def scaling(self) -> Scaling:
        return replace(self.noise.signals.scaling, config=self.tuning.config)

    @property
    def block_rams(self) -> int:
        return estimate_block_rams(self.tuning.config, self.tuning.hardware)

    @property
    def part(self) -> Part | None:
        return smallest_part(self.tuning.core.resources, self.block_rams)

    @property
    def files(self) -> list[str]:
        written = [
            self.core_file if self.tuning.met else None,
            self.plot_file,
            self.terms.plot_file,
        ]
        return [str(path) for path in written if path]

    @property
    def hardware_options(self) -> str:
        """These change no bit, so core.toml has no place for them."""
        hardware = self.tuning.hardware
        return "".join(f" {flag(name)} {asdict(hardware)[name]}" for name in hardware.variants)

    @property
    def command(self) -> str | None:
        if not self.tuning.met:
            return None
        command = f"dcd-rtls generate --config {shlex.quote(str(self.core_file))}"
        command += self.hardware_options
        if target := self.tuning.target:
            command += f" --clock-mhz {target.clock_mhz:.10g} -o core"
        return command

    def to_toml(self) -> str:
        tuning = self.tuning
        aim = f"a loss of at most {tuning.accepted_loss_db:g} dB"
        if tuning.is_least_error or not tuning.worst.meets(tuning.accepted_loss_db):
            aim = "the least error"
        comments = []
        if tuning.target:
            comments.append(f"It takes {tuning.target}.")
        if self.hardware_options:
            comments.append(f"Generate it with{self.hardware_options}.")
        if self.needs_port:
            comments.append("Tuned for least squares: tie the `least_squares` port high.")
        heading = f"{TUNED_HEADING}, for {aim}.\n" + "".join(f"# {line}\n" for line in comments)
        return heading + config_to_toml(tuning.config)

    def files_text(self) -> str:
        written = f"Wrote {' and '.join(self.files)}." if self.files else ""
        return f"{written} Next:\n  {self.command}" if self.command else written


def loss_text(score: Score, digits: int = 3) -> str:
    loss_db = round(score.loss_db, digits) + 0.0  # The sum turns -0.0 into 0.0.
    return f"{loss_db:.{digits}f} dB" + ", falls back" * score.falls_back


def error_text(error: OutputError) -> str:
    return (
        f"Once settled, its error over y is {error.core_db:.1f} dB. Least squares leaves "
        f"{error.least_squares_db:.1f} dB, and NLMS at its best step {error.nlms_db:.1f} dB."
    )


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def bullets(lines: list[str]) -> str:
    return "\n".join(wrap(f"- {line}", indent="  ") for line in lines if line)
