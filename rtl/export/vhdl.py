"""Names for the VHDL package, from names that were chosen for Verilog."""

import re

# The reserved words of VHDL-2019, and the names that the package and the template rely on.
_TAKEN = """
abs access after alias all and architecture array assert assume assume_guarantee attribute begin
block body buffer bus case component configuration constant context cover default disconnect downto
else elsif end entity exit fairness file for force function generate generic group guarded if
impure in inertial inout is label library linkage literal loop map mod nand new next nor not null
of on open or others out package parameter port postponed private procedure process property
protected pure range record register reject release rem report restrict restrict_guarantee return
rol ror select sequence severity shared signal sla sll sra srl strong subtype then to transport
type unaffected units until use variable view vmode vpkg vprop vunit wait when while with xnor xor
clk ieee natural rst std std_logic std_logic_vector work
"""
_RESERVED = frozenset(_TAKEN.split())


def vhdl_name(name: str) -> str:
    r"""The name itself where VHDL allows it, and else its extended identifier, such as `\on\`."""
    is_basic = re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) and name.lower() not in _RESERVED
    return name if is_basic else f"\\{name}\\"
