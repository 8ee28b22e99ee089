"""The moments of one delay line, without its rows."""

import numpy as np

from ...model.codes import Numbers


def delay_line_moments(x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    """Φ and z in O(nL), where x starts L − 1 samples before y."""
    taps = len(x) - len(y) + 1
    phi = np.zeros((taps, taps), x.dtype)
    phi[0] = np.correlate(x, x[taps - 1 :])[::-1]
    # The next entry down a diagonal sums the same products, from one sample earlier.
    first, last = x[: taps - 1][::-1], x[len(y) :][::-1]
    change = np.outer(first.conj(), first) - np.outer(last.conj(), last)
    for row in range(1, taps):
        phi[row, row:] = phi[row - 1, row - 1 : -1] + change[row - 1, row - 1 :]
    return phi + np.triu(phi, 1).conj().T, np.correlate(x, y)[::-1].conj()
