"""The timing and the power of a standard-cell netlist, from OpenSTA where it is installed."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..common.render import render
from ..common.tools import Tool, capture, read_version
from ..model import ToolError
from .workspace import NETLIST, Workspace

# The share of the clocks in which a net is taken to change.
ACTIVITY = 0.1

_TEMPLATES = Path(__file__).parent / "templates"
_RESULTS = {
    "start": r"^Startpoint: (\S+)",
    "end": r"^Endpoint: (\S+)",
    # Since 2025, OpenSTA names the kind of slack.
    "slack": r"^worst slack (?:max )?(-?[\d.]+)",
    "own slack": r"^ *(-?[\d.]+) +slack ",
    "internal power": r"^Total +(-?[\d.]+e[-+]\d+)",
    "total power": r"^Total +\S+ +\S+ +\S+ +([\d.]+e[-+]\d+)",
}
# This series charges each change of a pin with the energies of both a rise and a fall.
_DOUBLES_INTERNAL_POWER = "2.0."


class Clock(NamedTuple):
    """A frequency, and the core's SDC file for it."""

    mhz: float
    constraints: str


@dataclass(frozen=True)
class Timing:
    """`slack_ns` and `power_mw` are under the core's SDC file, at the given clock.

    `fmax_mhz` and `critical_path` leave no time to the logic outside the ports. With
    `internal_power_halved`, `power_mw` has half of the internal power in OpenSTA's report.
    """

    tool: str
    slack_ns: float
    fmax_mhz: float
    critical_path: dict[str, str]
    power_mw: float
    activity: float
    internal_power_halved: bool


def find_opensta() -> Tool | None:
    """`sta` on PATH, or the program that `DCD_RTLS_STA` names."""
    chosen = os.environ.get("DCD_RTLS_STA")
    path = shutil.which(chosen or "sta")
    version = path and read_version([path, "-version"], r"^(\d+\.\d+\S*)")
    if path and version:
        return Tool("opensta", version, Path(path).absolute())
    if chosen:
        raise ToolError(f"DCD_RTLS_STA ({chosen}) must name OpenSTA, but does not run as that")
    return None


def analyse(
    space: Workspace, libraries: Sequence[str], clock: Clock, rams: Sequence[dict[str, Any]]
) -> Timing | None:
    """Time the folder's netlist. Without OpenSTA, only write its script for a later run."""
    space.write("constraints.sdc", clock.constraints)
    if rams:
        space.write("rams.lib", render(_TEMPLATES / "rams.lib.j2", rams=rams))
    values = {"libraries": libraries, "netlist": NETLIST, "top": space.top, "activity": ACTIVITY}
    space.write("timing.tcl", render(_TEMPLATES / "timing.tcl.j2", rams=rams, **values))
    opensta = find_opensta()
    if opensta is None:
        return None
    done = capture([opensta.path, "-no_init", "-no_splash", "-exit", "timing.tcl"], space.folder)
    space.write("timing.log", done.stdout)
    # An old OpenSTA goes on after an error, and ends with status 0.
    if trouble := re.search(r"^Error.*|^.*black box.*", done.stdout, re.MULTILINE):
        raise ToolError(f"opensta failed: {trouble[0]}")
    found = {}
    for name, pattern in _RESULTS.items():
        if not (match := re.search(pattern, done.stdout, re.MULTILINE)):
            raise ToolError(f"opensta failed: its report has no {name} (status {done.returncode})")
        found[name] = match[1]
    is_doubled = opensta.version.startswith(_DOUBLES_INTERNAL_POWER)
    watts = float(found["total power"]) - is_doubled * float(found["internal power"]) / 2
    return Timing(
        tool=str(opensta),
        slack_ns=float(found["slack"]),
        fmax_mhz=round(1000 / (1000 / clock.mhz - float(found["own slack"])), 2),
        critical_path={"start": found["start"], "end": found["end"]},
        power_mw=round(watts * 1000, 6),
        activity=ACTIVITY,
        internal_power_halved=is_doubled,
    )
