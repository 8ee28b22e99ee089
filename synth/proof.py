"""A proof by induction, with Yosys, that a core's stream ports keep their rules in every clock."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..common.render import render
from ..model import InputError
from .invariant import Cone, add_membership, add_multiplexer
from .words import unused_bits
from .workspace import DESIGN, workspace

# The outputs of these names in templates/stream_rules.v.j2 state them.
RULES = (
    "quiet_after_reset",
    "valid_holds",
    "payload_holds",
    "no_extra_result",
    "result_in_time",
    "last_follows",
    "ready_in_time",
)
# The payload depends on the whole datapath, but whether it may change depends on the handshake.
_INVARIANT_OF = {"payload_holds": "valid_holds"}

# The core's registers start at any value. Its RAMs, multipliers and wide adders give any value
# in any clock, which can only add behaviours.
_MODEL = """read_verilog {design}
    proc -norom
    setattr -unset init
    memory_collect
    memory_map -rom-only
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
    write_json model.json"""
# One step of induction needs only the logic before and after one layer of flip-flops.
_ONE_CLOCK_BACK = "%ci*:-$_DFF_P_ %ci2 %ci*:-$_DFF_P_"


def prove_streams(
    verilog: str,
    manifest: dict[str, Any],
    *,
    rules: Sequence[str] = RULES,
    keep: Path | None = None,
) -> dict[str, bool]:
    """Whether each of `rules` was proved for a generated core, with its manifest's timing.

    The invariants that make the rules inductive are found in the netlist, so the proof needs no
    name from inside the core.
    """
    if manifest["hardware"]["bus"] != "stream":
        raise InputError("the proof takes a core with --bus stream")
    if not rules or not set(rules) <= set(RULES):
        raise InputError(f"rules must be some of {', '.join(RULES)}")
    top = f"{manifest['name']}_stream_rules"
    counter_bits = max(manifest["latency"], manifest["reset_cycles"]).bit_length() + 4
    with workspace(verilog, top, keep) as space:
        space.write("rules.v", _rules(manifest, top))
        space.yosys("model", _MODEL.format(design=DESIGN, top=top, counter_bits=counter_bits))
        design = space.read_json("model.json")
        _add_invariants(design["modules"][top], rules)
        space.write("model.json", json.dumps(design))

        script = ["read_json model.json"]
        for rule in rules:
            invariant = f"{_INVARIANT_OF.get(rule, rule)}_invariant"
            script += [
                f"tee -q -o {rule}.log sat -tempinduct -maxsteps 1 -show-inputs "
                f"-prove {rule} 1 -prove {invariant} 1 w:{rule} w:{invariant} %u {_ONE_CLOCK_BACK}",
            ]
        space.yosys("proof", "\n".join(script))
        return {
            rule: "Induction step proven: SUCCESS" in space.read(f"{rule}.log") for rule in rules
        }


def _rules(manifest: dict[str, Any], top: str) -> str:
    widths = {port["name"]: port["width"] for port in manifest["ports"]}
    return render(
        Path(__file__).parent / "templates" / "stream_rules.v.j2",
        **manifest,
        top=top,
        rules=RULES,
        payload_width=sum(widths[f"m_axis_{name}"] for name in ("tdata", "tuser", "tlast")),
        longest_wait=max(manifest["cycles_per_sample"] - 1, manifest["reset_cycles"]),
    )


def _add_invariants(module: dict[str, Any], rules: Sequence[str]) -> None:
    """`<rule>_invariant`: after the first clock, the rule's registers are in a reachable state."""
    new_bits = unused_bits(module)
    (started,) = module["netnames"]["started"]["bits"]
    for rule in dict.fromkeys(_INVARIANT_OF.get(rule, rule) for rule in rules):
        cone = Cone(module, module["ports"][rule]["bits"][0])
        member = add_membership(module, new_bits, cone.registers, cone.reachable(started))
        holds = add_multiplexer(module, new_bits, started, "1", member)
        module["netnames"][f"{rule}_invariant"] = {"bits": [holds]}
