"""What the commands work out: on recordings, for the paper, and for the benchmarks."""

from ..common.moved import keep_old_paths

keep_old_paths(
    __name__,
    {
        "advice": "noise.advice",
        "baselines": "recording.baselines",
        "diagnosis": "run.diagnosis",
        "distortion": "noise.distortion",
        "lines": "run.lines",
        "playback": "recording.playback",
        "poles": "run.poles",
        "remedies": "run.remedies",
        "run_plots": "run.plots",
        "spectra": "run.spectra",
        "stretch": "recording.stretch",
        "trace": "recording.trace",
        "trial": "run.trial",
        "tuning.recording": "recording.recording",
    },
)
