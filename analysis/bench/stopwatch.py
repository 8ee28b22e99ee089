"""Timing the model. As a script it times any release, so it uses only the first one's names."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

from dcd_rtls.model import Config, FixedPointFilter, scenario_for

REPEATS = 5


def model_speed(config: Config) -> int:
    x, y = timed_signal(config)
    return best_speed(lambda: FixedPointFilter(config).run(x, y), len(y))


def timed_signal(config: Config) -> tuple[Any, Any]:
    return scenario_for(config, 8_000_000 // config.taps).codes(config)


def best_speed(run: Callable[[], object], samples: int) -> int:
    """Samples a second of this thread's CPU time, at best; the first run may have to compile."""
    seconds = []
    for _ in range(REPEATS):
        start = time.thread_time()
        run()
        seconds.append(time.thread_time() - start)
    return round(samples / min(seconds))


if __name__ == "__main__":
    print(json.dumps({taps: model_speed(Config(taps=int(taps))) for taps in sys.argv[1:]}))
