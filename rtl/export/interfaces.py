"""The attributes by which Vivado's block design knows the clock, the reset and the buses.

They are those of AMD's UG1118 and UG994. Without them it takes `rst` for active low.
"""

import re
from collections.abc import Sequence

_BUSES = {"s_axis": "axis", "m_axis": "axis", "s_axil": "aximm"}


def with_interfaces(verilog: str, top: str, ports: Sequence[str]) -> str:
    """The text, with the attributes before the declarations of the top module's ports."""
    start = verilog.index(f"module {top}(")
    head, rest = verilog[:start], verilog[start:]
    for port, attributes in _attributes(ports).items():
        lines = "".join(f'  (* X_INTERFACE_{key} = "{text}" *)\n' for key, text in attributes)
        declaration = rf"^(?=  (?:in|out)put (?:\[\d+:0\] )?{port};)"
        rest = re.sub(declaration, lines, rest, count=1, flags=re.MULTILINE)
    return head + rest


def _attributes(ports: Sequence[str]) -> dict[str, list[tuple[str, str]]]:
    attributes = {}
    buses: dict[str, None] = {}
    for port in ports:
        bus, _, role = port.rpartition("_")
        if bus in _BUSES:
            buses[bus] = None
            info = f"xilinx.com:interface:{_BUSES[bus]}:1.0 {bus} {role.upper()}"
            attributes[port] = [("INFO", info)]
    if "s_axil" in buses:
        attributes["s_axil_awaddr"].append(("PARAMETER", "PROTOCOL AXI4LITE"))
    return attributes | {
        "clk": [
            ("INFO", "xilinx.com:signal:clock:1.0 clk CLK"),
            ("PARAMETER", f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst"),
        ],
        "rst": [
            ("INFO", "xilinx.com:signal:reset:1.0 rst RST"),
            ("PARAMETER", "POLARITY ACTIVE_HIGH"),
        ],
    }
