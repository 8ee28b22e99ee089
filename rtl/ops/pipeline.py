"""Registers of the cores' pipelines."""

from collections.abc import Callable, Sequence

from amaranth import Module, Mux, Shape, Signal, Value, unsigned

from .arithmetic import any_of, choose_in_pair, select, wire

# The words that one clock of `gather` joins.
_JOINED = 32
# A longer delay of a lone pulse takes a counter, and not a register for each clock.
_LONGEST_CHAIN = 64


def register(
    m: Module, value: Value, name: str, shape: Shape | None = None, enable: Value | None = None
) -> Signal:
    """A data register. It has no reset: nothing looks at it before real data has reached it."""
    shape = Value.cast(value).shape() if shape is None else shape
    signal = Signal(shape, name=name, reset_less=True)
    if enable is None:
        m.d.sync += signal.eq(value)
    else:
        with m.If(enable):
            m.d.sync += signal.eq(value)
    return signal


class Delayed:
    """`delayed[n]` is a value n clocks later. Strobes need `reset`; data does not.

    A stage is built when it is first asked for. Inside the body of an `m.If` it would gain that
    condition as an enable, so asking there for a new stage is an error.
    """

    def __init__(self, m: Module, value: Value, name: str, *, reset: bool = False) -> None:
        self._m, self._name, self._reset = m, name, reset
        self._stages = [Value.cast(value)]

    def __getitem__(self, clocks: int) -> Value:
        assert clocks >= 0
        while len(self._stages) <= clocks:
            name = f"{self._name}_{len(self._stages)}"
            _refuse_conditional(self._m, self._name)
            stage = Signal(self._stages[0].shape(), name=name, reset_less=not self._reset)
            self._m.d.sync += stage.eq(self._stages[-1])
            self._stages.append(stage)
        return self._stages[clocks]


def strobe(m: Module, value: Value, name: str) -> Delayed:
    return Delayed(m, value, name, reset=True)


class Carried:
    """`carried[n]` is the value that came with `valid[0]`, n clocks later.

    Strobes lie at least `period` clocks apart, so one register serves that many stages.
    """

    def __init__(self, m: Module, value: Value, name: str, valid: Delayed, period: int) -> None:
        self._m, self._name, self._valid, self._period = m, name, valid, period
        self._stages = [Value.cast(value)]

    def __getitem__(self, clocks: int) -> Value:
        index = -(-clocks // self._period)
        while (built := len(self._stages)) <= index:
            _refuse_conditional(self._m, self._name)
            enable = self._valid[(built - 1) * self._period] if self._period > 1 else None
            name = f"{self._name}_{built}"
            self._stages.append(register(self._m, self._stages[-1], name, enable=enable))
        return self._stages[index]


def _refuse_conditional(m: Module, name: str) -> None:
    if m.d._depth:
        raise RuntimeError(f"a stage of {name} was first asked for inside a conditional")


def spread(m: Module, flag: Delayed, users: int) -> Callable[[int], Value]:
    """Gives each user a strobe's `flag[1]` from one of four registers, to shorten a wide net.

    Synthesis merges equal registers, so these differ in their polarity and in having a reset.
    """
    inverse = ~flag[0]
    copies = [flag, Delayed(m, inverse, "copy"), Delayed(m, flag[0], "copy")]
    copies = [*copies, strobe(m, inverse, "copy")][:users]

    def copy_for(user: int) -> Value:
        index = user * len(copies) // users
        return ~copies[index][1] if index % 2 else copies[index][1]

    return copy_for


def tree_depth(count: int) -> int:
    return (count - 1).bit_length()


def pipelined_tree(
    m: Module, values: Sequence[Value], combine: Callable[[Value, Value], Value], name: str
) -> Value:
    """Reduce neighbours pairwise, one level a clock: `tree_depth` clocks in all."""
    while len(values) > 1:
        pairs = [values[start : start + 2] for start in range(0, len(values), 2)]
        values = [register(m, combine(*pair) if pair[1:] else pair[0], name) for pair in pairs]
    return values[0]


def gather_clocks(choices: int) -> int:
    return 1 + max(-(-tree_depth(choices) // tree_depth(_JOINED)), 1)


def gather(m: Module, choices: Sequence[tuple[Value, Value]], most: int) -> Value:
    """The value whose flag is set, or 0, after `gather_clocks(most)`. At most one flag is set.

    Clearing the others' registers costs an FPGA nothing, and an OR takes half a multiplexer's LUTs.
    """
    values = [
        register(m, Mux(wanted, Value.cast(value), 0), "gated", Value.cast(value).shape())
        for wanted, value in choices
    ]
    for _ in range(gather_clocks(most) - 1):
        groups = [values[start : start + _JOINED] for start in range(0, len(values), _JOINED)]
        values = [register(m, any_of(members), "gathered") for members in groups]
    return values[0]


def after(m: Module, pulse: Value, clocks: int, name: str) -> Value:
    """A pulse that many clocks later. The next one must not come before then."""
    if clocks <= _LONGEST_CHAIN:
        return strobe(m, pulse, name)[clocks]
    left = Signal(range(clocks), name=f"{name}_in")
    with m.If(pulse):
        m.d.sync += left.eq(clocks - 1)
    with m.Elif(left.any()):
        m.d.sync += left.eq(left - 1)
    return strobe(m, left == 1, name)[1]


def select_next(m: Module, index: Value, values: Sequence[Value]) -> Value:
    """Of signed values, the one that `index` named a clock ago, in two LUT4s a bit for four."""
    if not len(index):  # Verilog has no register without bits.
        return values[0]
    named = register(m, index, "named")
    # A register of its own keeps synthesis from rebuilding the two LUTs as three.
    in_first_pair = register(m, ~index[1:2], "in_first_pair", unsigned(1))
    fours = []
    for start in range(0, len(values), 4):
        four = values[start : start + 4]
        if len(four) == 4:
            head = wire(
                m, Mux(in_first_pair, select(named, four[:2]), named[0].as_signed()), "head"
            )
            fours.append(choose_in_pair(named[1], head, *four[2:]))
        else:
            fours.append(select(named, four))
    return select(named[2:], fours)
