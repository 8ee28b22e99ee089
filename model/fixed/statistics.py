"""The running means, which every core keeps alike.

Φ, z and τ are kept times 2^−P, which makes them means that never exceed 1.
"""

from ..jit import inlined
from .arithmetic import floor_scale, forget, unsigned
from .solver import phi_column, ring_index
from .state import Constants, Scalar, State
from .vectors import Number, conjugate_times, get_tap


@inlined
def accumulate(k: Constants, value: int, product: int) -> int:
    return forget(value, k.forget_shift) + floor_scale(product, k.product_exponent)


@inlined
def update_phi(k: Constants, s: State) -> None:
    """Φ = λΦ + x*xᵀ."""
    x = s.x
    if k.shifts_phi:
        # Moving the origin shifts Φ down its diagonal; only the first column is new.
        before = s.scalars[Scalar.ORIGIN.value]
        origin = s.scalars[Scalar.ORIGIN.value] = ring_index(k.taps - 1, before, k.taps)
        old, new, newest = phi_column(s.phi, before, 0), phi_column(s.phi, origin, 0), get_tap(x, 0)
        for index in range(len(new)):
            new[index] = accumulate(k, old[index], conjugate_times(x, index, newest))
        return
    for tap in range(k.taps):
        column, factor = phi_column(s.phi, 0, tap), get_tap(x, tap)
        for index in range(len(column)):
            product = conjugate_times(x, index, factor)
            conjugate = len(x) == 2 and index & 1 == 1 and index < 2 * tap
            column[index] = accumulate(k, column[index], -product if conjugate else product)


@inlined
def mirror_phi(k: Constants, s: State) -> None:
    """Make a shifted Φ's first row of its first column, for the solver to read whole columns."""
    parts, origin = len(s.x), s.scalars[Scalar.ORIGIN.value]
    first = phi_column(s.phi, origin, 0)
    # The ring of columns, from its origin to its end and then from its start.
    for begin, end, offset in ((origin, k.taps, origin), (0, origin, origin - k.taps)):
        for row in range(begin, end):
            above = (row - offset) * parts
            for part in range(parts):
                place = unsigned(row), unsigned(len(first) - above + part)
                s.phi[place] = first[unsigned(above + part)]


@inlined
def update_z_and_tau(k: Constants, s: State, y: Number) -> None:
    """z = λz + x*y and τ = λτ + |y|²."""
    z, x = s.z, s.x
    for index in range(len(z)):
        z[index] = accumulate(k, z[index], conjugate_times(x, index, y))
    tau = s.scalars[Scalar.TAU.value]
    s.scalars[Scalar.TAU.value] = accumulate(k, tau, y[0] * y[0] + y[1] * y[1])


@inlined
def update_noise(k: Constants, s: State, input_noise: int, hold: bool) -> None:
    """Let η fill and fade as its share of Φ does. A held sample lies on the fit, so adds none."""
    kept = forget(s.scalars[Scalar.NOISE_SUM.value], k.forget_shift)
    s.scalars[Scalar.NOISE_SUM.value] = kept + (0 if hold else input_noise)
