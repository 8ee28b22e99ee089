"""A gate count set against Table III of the paper, line by line."""

from collections import Counter
from typing import Any

from ..model import Config
from ..model.complexity import ADDER_GATES, MULTIPLIER_GATES, operation_counts
from .gates import GateCount

# What each line of the reconciliation holds, in order.
LINES = {
    "multipliers": "multipliers",
    "adders": "adders and comparators, a sample's width of each",
    "divider": "divider",
    "guard_bits": "spare bits: the rest of the adders",
    "shifters": "shifters",
    "multiplexers": "multiplexers and saturation",
    "control": "control and other logic",
    "storage": "storage: enable and reset multiplexers",
}
_PAPER_WIDTH = 16


def reconcile(count: GateCount, config: Config) -> dict[str, Any]:
    """`operations` sets the netlist's operators against the table's operations a sample.

    In `gates`, the `synthesized` lines sum to the logic gates and the `estimate` lines to the
    paper's estimate. `estimate_note` says where that is not an estimate of this core.
    """
    table = operation_counts(
        "dcd-rtls", config.taps, _paper_input(config), _paper_updates(config), config.step_bits
    )
    built = _operators(count)
    operations = {
        "multiplications": (built["multipliers"], table.multiplications),
        "additions": (built["adders"], table.additions),
        "divisions": (built["divider"], table.divisions),
    }
    estimate = {
        "multipliers": table.multiplications * MULTIPLIER_GATES,
        "adders": table.additions * ADDER_GATES,
        "divider": table.divisions * MULTIPLIER_GATES,
    }
    return {
        "operations": {
            name: {"synthesized": ours, "estimate": counted}
            for name, (ours, counted) in operations.items()
        },
        "gates": {
            line: {"synthesized": gates, "estimate": estimate.get(line, 0)}
            for line, gates in _lines(count, config.width).items()
        },
    }


def estimate_note(config: Config) -> str | None:
    """What the estimate is of, if the paper has none for this core."""
    differences = {
        f"has {config.width} bits": config.width != _PAPER_WIDTH,
        "is complex": config.complex,
        "has no solver": not config.adapts,
        f"runs {config.algorithm}": config.adapts and config.algorithm != "rtls",
        f"solves once in {config.block:,} samples": config.adapts and config.block > 1,
        f"has {config.outputs} outputs": config.outputs > 1,
        "has feedback taps": config.feedback > 0,
        f"has {config.lines} delay lines": config.input == "shift" and config.lines > 1,
        "weighs each tap's noise": config.share_codes is not None,
    }
    found = [text for text, applies in differences.items() if applies]
    if not found:
        return None
    return (
        f"The paper has no estimate for this core, which {' and '.join(found)}. Its figures are "
        f"for real {_PAPER_WIDTH}-bit DCD-RTLS with {config.taps} taps, {_paper_input(config)} "
        f"input, equal noise on every tap and N={_paper_updates(config)} on every sample."
    )


def at_paper_prices(count: GateCount, config: Config) -> dict[str, int]:
    """The `LINES` with the netlist's operators at the paper's prices, an adder's by the bit.

    What the paper does not price stays as synthesized.
    """
    built = _operators(count)
    sample_bits, spare_bits = _adder_bits(count, config.width)
    return _lines(count, config.width) | {
        "multipliers": built["multipliers"] * MULTIPLIER_GATES,
        "adders": round(sample_bits * ADDER_GATES / _PAPER_WIDTH),
        "divider": built["divider"] * MULTIPLIER_GATES,
        "guard_bits": round(spare_bits * ADDER_GATES / _PAPER_WIDTH),
    }


def _paper_input(config: Config) -> str:
    return "shift" if config.shifts_phi else "vector"


def _paper_updates(config: Config) -> int:
    """A block's updates are shared by all of its samples. The paper has at least one."""
    return max(-(-config.updates // config.block), 1)


def _operators(count: GateCount) -> Counter[str]:
    """How many there are of each kind. A divider is a whole block."""
    built = Counter(item.kind for item in count.operators)
    built["divider"] = len({item.block for item in count.operators if item.kind == "divider"})
    return built


def _lines(count: GateCount, width: int) -> dict[str, int]:
    """The adders' gates are shared out by bit: a ripple adder costs about the same for each."""
    lines = {line: count.of_kind(line) for line in LINES}
    sample_bits, spare_bits = _adder_bits(count, width)
    spare = round(lines["adders"] * spare_bits / max(sample_bits + spare_bits, 1))
    return lines | {"adders": lines["adders"] - spare, "guard_bits": spare}


def _adder_bits(count: GateCount, width: int) -> tuple[int, int]:
    """The bits of all adders: those within a sample's width, and the rest."""
    adders = [item.bits for item in count.operators if item.kind == "adders"]
    spare_bits = sum(max(bits - width, 0) for bits in adders)
    return sum(adders) - spare_bits, spare_bits
