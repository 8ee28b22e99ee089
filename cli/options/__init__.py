"""Options that several commands share, and how commands print."""

from .parameters import (
    Command,
    config_options,
    config_options_with_auto,
    hardware_options,
    rate_options,
)
from .printing import json_option, print_json, progress

__all__ = [
    "Command",
    "config_options",
    "config_options_with_auto",
    "hardware_options",
    "json_option",
    "print_json",
    "progress",
    "rate_options",
]
