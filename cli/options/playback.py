"""The options that say where y is known and where packets end."""

from functools import wraps
from typing import Any

import click

from ...model import InputError
from ...model.config_file import read_fields
from ...signals.options import flag
from .parameters import Command

# Each of these options of `Config` is implied by, and goes with, one of its marks.
_MARKS = {
    "bursts": ("learn", "preamble", "learn_column"),
    "packets": ("packet_length", "last_column"),
}
_SAMPLES = click.IntRange(1, 10**18)


def _parse_bursts(text: str) -> tuple[int, int]:
    preamble, _, period = text.partition("/")
    if not (
        preamble.isdecimal() and period.isdecimal() and 0 < int(preamble) <= int(period) < 1e18
    ):
        raise ValueError(f"must be a preamble and a period no shorter, as in 80/1000, not {text!r}")
    return int(preamble), int(period)


def playback_options(command: Command) -> Command:
    """Goes between `signal_options` and the options of `Config`; the command receives `playback`.

    Once the signals are read, `playback.with_marks(signals)` adds the marks that they hold.
    """

    @click.option(
        "--learn",
        type=_parse_bursts,
        metavar="PREAMBLE/PERIOD",
        help="y is known only in the first PREAMBLE samples of each PERIOD. It implies --bursts, "
        "unless --levels decides the rest. With --packets, each PERIOD is a packet.",
    )
    @click.option(
        "--preamble",
        type=_SAMPLES,
        metavar="N",
        help="Likewise, in the first N samples of each packet, or of the recording.",
    )
    @click.option(
        "--packet-length", type=_SAMPLES, metavar="N", help="Of each packet. It implies --packets."
    )
    @wraps(command)
    def with_playback(**options: Any) -> Any:
        from ...analysis.recording.playback import Playback

        own = {name: options.pop(name) for name in ("learn", "preamble", "packet_length")}
        given = vars(options["source"]) | own
        stored = read_fields(options["config_file"]) if options["config_file"] else {}
        decides = stored.get("levels") if options["levels"] is None else options["levels"]
        for implied, names in _MARKS.items():
            used = [flag(name) for name in names if given.get(name) is not None]
            if used[1:]:
                raise InputError(f"{' and '.join(used)} mark the same thing: give one of them")
            if used and not (implied == "bursts" and decides):
                if options[implied] is False:
                    raise InputError(f"{used[0]} drives the port that --no-{implied} leaves out")
                options[implied] = True
        return command(playback=Playback(**own), **options)

    return with_playback
