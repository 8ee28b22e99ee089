"""The parameters, the bit-accurate filter, the floating-point references and the theory."""

from typing import TYPE_CHECKING

from ..common.errors import ConfigError, InputError, ToolError
from ..common.lazy import lazy_attributes
from .config import Config
from .config_file import config_to_toml, load_config
from .formats import Status, WordFormat

if TYPE_CHECKING:
    from .fixed.filter import FixedPointFilter, Result
    from .fixed.solver import Solution, solve_dcd
    from .reference import ReferenceResult, run_reference
    from .scenario import Scenario, make_scenario, scenario_for
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "fixed.filter": ["FixedPointFilter", "Result"],
            "reference": ["ReferenceResult", "run_reference"],
            "scenario": ["Scenario", "make_scenario", "scenario_for"],
            "fixed.solver": ["Solution", "solve_dcd"],
        },
    )

__all__ = [
    "Config",
    "ConfigError",
    "FixedPointFilter",
    "InputError",
    "ReferenceResult",
    "Result",
    "Scenario",
    "Solution",
    "Status",
    "ToolError",
    "WordFormat",
    "config_to_toml",
    "load_config",
    "make_scenario",
    "run_reference",
    "scenario_for",
    "solve_dcd",
]
