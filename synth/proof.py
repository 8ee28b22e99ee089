"""A proof, with Yosys and ABC, that a core's stream ports keep their rules in every clock."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..common.render import render
from ..model import Config, InputError, ToolError
from .workspace import DESIGN, Workspace, workspace

# The wires of these names in templates/stream_rules.v.j2 state them.
RULES = (
    "quiet_after_reset",
    "valid_holds",
    "payload_holds",
    "no_extra_result",
    "result_in_time",
    "last_follows",
    "ready_in_time",
)
# Where blocks wait in a RAM, the rules that count results or clocks have too many states to search.
RULES_OF_REPLAYS = RULES[:3]
# No queue of results is longer, behind a filter that takes its samples from that RAM.
_REPLAYS_QUEUE = 64
# Seconds that ABC may spend on one rule.
_TIME_LIMIT = 600

# The core's registers start at any value. Its RAMs, multipliers and wide adders give any value
# in any clock, which can only add behaviours. Only a RAM as short as a queue of results is kept.
# Whether the payload may change depends only on the handshake, so a second model frees the rest.
_MODEL = """read_verilog {design}
    proc -norom
    setattr -unset init
    memory_collect
    memory_map -rom-only
    memory_map r:SIZE<={queue_depth}
    cutpoint -noscopeinfo t:$add t:$sub %u r:Y_WIDTH>{counter_bits} %i t:$mem_v2 t:$mul
    read_verilog rules.v
    hierarchy -check -top {top}
    proc -norom
    flatten -noscopeinfo
    opt_clean -purge
    wreduce -keepdc
    techmap
    setundef -undriven -anyseq
    opt_expr -keepdc
    aigmap
    splitnets
    opt_clean -purge
    write_aiger -zinit handshake.aig
    select -set handshake w:valid_holds %ci*
    select -set payload w:payload_holds %ci*:-$_DFF_P_ %ci1
    cutpoint -noscopeinfo t:$_DFF_P_ @handshake @payload %u %d
    opt_clean -purge
    write_aiger -zinit payload.aig"""

# The engines refuse a rule that needs no flip-flop. `&put` also clears the last rule's verdict.
_CHECK = """&r {model}.aig; &cone -O {output}; &scl; &dc2; &scl; &trim -o; &addflop; &put
{engine} -T {time_limit}
write_status {rule}.status
"""
_VERDICTS = {"snl_UNSAT": True, "snl_SAT": False}
# A Yosys from pip reaches ABC only through its pass for mapping, which needs a gate to map.
_ONE_GATE = """read_verilog <<end
    module gate(input a, b, output y); assign y = a & b; endmodule
    end
    techmap
    abc -script proof.abc"""


def prove_streams(
    verilog: str,
    manifest: dict[str, Any],
    *,
    rules: Sequence[str] | None = None,
    keep: Path | None = None,
) -> dict[str, bool]:
    """Whether each of `rules` was proved for a generated core, with its manifest's timing.

    The proof needs no name from inside the core. A rule that is neither proved nor refuted in
    ten minutes raises `ToolError`. By default all of `RULES` are tried, but a line-rate core with
    packets takes only `RULES_OF_REPLAYS`.
    """
    if manifest["hardware"]["bus"] != "stream":
        raise InputError("the proof takes a core with --bus stream")
    config = Config(**manifest["config"])
    known = RULES_OF_REPLAYS if config.replays_blocks else RULES
    rules = known if rules is None else rules
    if not rules or not set(rules) <= set(known):
        raise InputError(f"for this core, rules must be some of {', '.join(known)}")
    with workspace(verilog, f"{manifest['name']}_stream_rules", keep) as space:
        _write_models(space, manifest, config)
        checks = "".join(_check(rule, config) for rule in rules)
        space.write("proof.abc", f"write_blif gate.blif\n{checks}read_blif gate.blif\n")
        space.yosys("proof", _ONE_GATE)
        return {rule: _verdict(rule, space.read(f"{rule}.status")) for rule in rules}


def _check(rule: str, config: Config) -> str:
    """ABC's commands. The handshake's few dozen flip-flops allow a search of all of its states."""
    # Both searches use decision diagrams: one suits wide states, the other long runs of clocks.
    engine = "&reachy -c" if config.core.solves_in_blocks else "reach -F 9999999 -B 9999999"
    model = "payload" if rule == "payload_holds" else "handshake"
    if model == "payload" or config.replays_blocks:
        engine = "pdr"
    return _CHECK.format(
        rule=rule, model=model, output=RULES.index(rule), engine=engine, time_limit=_TIME_LIMIT
    )


def _write_models(space: Workspace, manifest: dict[str, Any], config: Config) -> None:
    """The core beside the rules, with an output for each that is 1 when it is broken."""
    widths = {port["name"]: port["width"] for port in manifest["ports"]}
    most_owed = manifest["latency"] // manifest["cycles_per_sample"] + 4
    has_queue = config.core.solves_in_blocks
    queue_depth = _REPLAYS_QUEUE if config.replays_blocks else 1 << (most_owed - 1).bit_length()
    rules = render(
        Path(__file__).parent / "templates" / "stream_rules.v.j2",
        **manifest,
        top=space.top,
        rules=RULES,
        payload_width=sum(widths[f"m_axis_{name}"] for name in ("tdata", "tuser", "tlast")),
        owed_bits=(most_owed + 1).bit_length(),
        has_queue=has_queue,
        restarts=not has_queue and manifest["cycles_per_sample"] > 1,
    )
    space.write("rules.v", rules)
    script = _MODEL.format(
        design=DESIGN,
        top=space.top,
        queue_depth=queue_depth if has_queue else 0,
        counter_bits=max(manifest["latency"], manifest["reset_cycles"]).bit_length() + 4,
    )
    space.yosys("model", script)


def _verdict(rule: str, status: str) -> bool:
    word = status.partition(" ")[0]
    if word not in _VERDICTS:
        raise ToolError(
            f"{rule} was not decided within {_TIME_LIMIT} s; try a core with fewer taps"
        )
    return _VERDICTS[word]
