"""The three cores, each described once.

Refusals, the manifest, the datasheet and the manual's table of options follow from these
descriptions. `rtl/cores.py` joins each to its circuit and its clock counts.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..common.errors import ConfigError

# The options that each later version of the stored formats added, of `Config` and of `Hardware`.
OPTIONS_OF_VERSION = {
    2: ("block", "algorithm", "input_noise", "feedback", "tap_noise", "complex"),
    3: (
        *("delay", "gate", "bursts", "start_weights", "stride", "inputs", "basis"),
        *("clocks_per_sample", "samples_per_clock", "user_bits"),
    ),
    4: ("loading", "two_path", "terms", "packets", "outputs", "levels", "monitor"),
}
VARIANT_FIELDS = tuple(name for names in OPTIONS_OF_VERSION.values() for name in names)
_AROUND_ANY_CORE = ("user_bits", "monitor")


@dataclass(frozen=True, eq=False)
class Core:
    """What one core is, and what it takes.

    Attributes:
        chosen_by: the option that selects it; empty for the default core.
        timing: how fast it takes samples, in words.
        state: what it stores, and where.
        solves_in_blocks: it solves once a block, on a snapshot, and not once a sample. Its filter
            then holds all of the weights in registers, so they can be read at any time.
        most: the largest value of each whole-number option whose limit depends on the core.
        refuses: the options that must keep their defaults, and why.
    """

    name: str
    chosen_by: str
    timing: str
    state: str
    solves_in_blocks: bool
    most: Mapping[str, int]
    refuses: Mapping[str, str] = field(default_factory=dict)

    def check_options(self, used: Iterable[str]) -> None:
        """Refuse those of these options that this core does not take."""
        refused = [option for option in used if option in self.refuses]
        if refused:
            reasons = "; ".join(dict.fromkeys(self.refuses[option] for option in refused))
            verb = "do" if refused[1:] else "does"
            raise ConfigError(
                f"{' and '.join(refused)} {verb} not go with the {self.name} core: {reasons}"
            )


_NEEDS_A_BLOCK = "it solves on every sample; give a block for the line-rate core"
_SETS_ITS_OWN_PACE = "its schedule sets its clocks a sample; give a block for the line-rate core"
_PAPERS_MACHINE = "it is the paper's machine, kept for counting gates; leave out arch"

FOLDED = Core(
    name="folded",
    chosen_by="",
    timing="a sample in about 9L / lanes clocks, with a solve on each",
    state="Φ's lower triangle, z, τ, both solutions and both residuals, in RAM",
    solves_in_blocks=False,
    most={"taps": 512, "forget_shift": 16, "updates": 16},
    refuses={
        **dict.fromkeys(("stride", "loading", "two_path", "outputs"), _NEEDS_A_BLOCK),
        "clocks_per_sample": _SETS_ITS_OWN_PACE,
        "samples_per_clock": _SETS_ITS_OWN_PACE,
    },
)
LINE_RATE = Core(
    name="line-rate",
    chosen_by="--block auto",
    timing="a sample every K clocks, or S samples a clock, with a solve once a block",
    state="the weights; the statistics, and an 18-bit snapshot of them in RAM",
    solves_in_blocks=True,
    most={"taps": 128, "forget_shift": 20, "updates": 1024},
    refuses={"levels": "a decision needs the weights of the sample before; leave out block"},
)
DIRECT = Core(
    name="direct",
    chosen_by="--arch direct",
    timing="a sample and a solve in each clock, which is therefore slow",
    state="Φ's lower triangle, z, τ, both solutions and both residuals, in registers",
    solves_in_blocks=False,
    most={"taps": 32, "forget_shift": 16, "updates": 16},
    refuses={
        "lanes": "it has an operator for each operation, and so nothing to share",
        **{name: _PAPERS_MACHINE for name in VARIANT_FIELDS if name not in _AROUND_ANY_CORE},
    },
)
CORES = (FOLDED, LINE_RATE, DIRECT)
