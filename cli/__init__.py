"""The commands: their options, and what they print."""

from ..common.moved import keep_old_paths

keep_old_paths(
    __name__,
    {
        "auto_delay": "options.from_signals",
        "bench": "commands.bench",
        "cosim": "commands.cosim",
        "demo": "commands.demo",
        "generate": "commands.generate",
        "noise_report": "reports.noise",
        "paper": "commands.paper",
        "run": "commands.run",
        "run_outputs": "reports.run.saving",
        "run_report": "reports.run",
        "signals": "options.signals",
        "synth": "commands.synth",
        "synth_report": "reports.synth",
        "tune": "commands.tune",
        "tune_report": "reports.tune",
    },
)
