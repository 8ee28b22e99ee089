"""Cancel a line echo through double talk and tones, with loading and two paths.

python examples/echo_path.py                                  # a made-up path and voices
python examples/echo_path.py --path taps.txt --speech talk.wav

Nobody tells the core when the near end talks. A plain core learns that voice, and forgets the path
under the tones. One with two paths tries new weights before it uses them.
"""

import argparse
from dataclasses import replace

import numpy as np
import soundfile
from scipy.signal import lfilter, resample_poly

from dcd_rtls.analysis.bench.scenes import voice
from dcd_rtls.analysis.plotting import BLUE, VERMILION, legend_below, new_figure
from dcd_rtls.model import Config, FixedPointFilter
from dcd_rtls.rtl import Hardware
from dcd_rtls.sim import Traffic, cosimulate

RATE, LEVEL, NOISE = 8000, 10 ** (-22 / 20), 10 ** (-66 / 20)
# In sixteenths of the call.
SPANS = {"one talker": (2, 4), "double talk": (4, 7), "tones": (9, 13), "after tones": (13, 14)}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--path", help="the echo path at 8 kHz, one tap a line; at most 128")
parser.add_argument("--speech", help="a mono sound file, repeated as needed")
parser.add_argument("--seconds", type=float, default=16)
parser.add_argument("--plot", default="echo_path.png")
parser.add_argument("--model-only", action="store_true", help="leave out the Verilog")
options = parser.parse_args()

rng, count = np.random.default_rng(0), round(options.seconds * RATE)
time = np.arange(count)
during = {
    name: (16 * time >= a * count) & (16 * time < b * count) for name, (a, b) in SPANS.items()
}
path = (
    np.loadtxt(options.path) if options.path else 0.6 * 0.75 ** time[:16] * np.cos(1.1 * time[:16])
)
if options.speech:
    sound, rate = soundfile.read(options.speech)
    # Backwards and lower, the same recording is another voice.
    voices = resample_poly(sound, RATE, rate), resample_poly(sound[::-1], RATE * 6 // 5, rate)
    far_end, near_end = (np.resize(each, count) * LEVEL / each.std() for each in voices)
else:
    far_end, near_end = voice(rng, count), voice(rng, count)
tones = LEVEL * (np.sin(2 * np.pi * 697 / RATE * time) + np.sin(2 * np.pi * 1209 / RATE * time))
far_end = np.where(during["tones"], tones, far_end)
echo = lfilter(path, [1], far_end)
returned = echo + 0.5 * near_end * during["double talk"] + NOISE * rng.standard_normal(count)

plain = Config(taps=len(path), algorithm="rls", block=256, updates=4 * len(path))
# The loading is 20 dB below the speech.
guarded = replace(plain, loading=LEVEL**2 / 100, two_path=1024)
word = plain.sample_format
x, y = (word.to_codes(signal, clip=True) for signal in (far_end, returned))

figure, (panel,) = new_figure(panel_size=(8.0, 3.6))
for name, colour, config in (("plain", VERMILION, plain), ("two paths", BLUE, guarded)):
    left = (echo - word.to_real(FixedPointFilter(config).run(x, y).estimate)) ** 2 / echo.var()
    levels = (f"{span} {10 * np.log10(left[at].mean()):.1f} dB" for span, at in during.items())
    print(f"Echo left, {name}: {', '.join(levels)}")
    curve = 10 * np.log10([part.mean() for part in np.array_split(left, 160)])
    panel.plot(np.linspace(0, options.seconds, len(curve)), curve, color=colour, label=name)
for name in ("double talk", "tones"):
    first, last = np.array(SPANS[name]) * options.seconds / 16
    panel.axvspan(first, last, color="0.92", zorder=0)
    panel.text((first + last) / 2, 1.02, name, ha="center", transform=panel.get_xaxis_transform())
panel.set(xlabel="seconds", ylabel="echo left (dB)")
legend_below(figure)
figure.savefig(options.plot)

if not options.model_only:
    # The fewest clocks a sample in which the solver keeps up; the first weights take over by then.
    paces = (Hardware(clocks_per_sample=1 << shift) for shift in range(13))
    hardware = next(each for each in paces if each.shortest_block(guarded) <= guarded.block)
    traffic = Traffic(idle=False, back_pressure=False)
    report = cosimulate(guarded, hardware, x[:3000], y[:3000], traffic=traffic)
    print(report)
    raise SystemExit(not report.passed)
