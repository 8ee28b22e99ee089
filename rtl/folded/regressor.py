"""The folded core's store of x."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib.wiring import In, Out

from ...model.terms import CONSTANT, FEEDBACK, Source, Term
from ..delay import BulkDelay
from ..ops.arithmetic import above, any_of, index_shape, rotate, select, wire, wrap
from ..ops.pipeline import register, strobe
from ..ops.ram import add_ram
from ..ports import words
from .beats import Beats, Unit
from .schedule import Schedule


class Regressor(Unit):
    """Gives each beat's `taps`, and the `row_entry` that scales a row of Φ, at the operand stage.

    `x` has each source. It comes with `accept`, when `last_y` is the y of the sample before. The
    taps move up by `rotation` lanes, which is due a clock before the read stage.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "accept": In(1),
                "x": In(words(config, len(config.sources) * config.parts)),
                "last_y": In(words(config, config.parts)),
                "rotation": In(index_shape(schedule.lanes)),
                "taps": Out(words(config, schedule.slots)),
                "row_entry": Out(words(config, config.parts)),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        if self._config.shifts_phi:
            self._in_ram(m, beats)
        else:
            self._in_registers(m, beats)

    def _in_registers(self, m: Module, beats: Beats) -> None:
        """Updating all of Φ needs two taps at once, which a RAM's one read port cannot give."""
        config, lanes, read = self._config, self._lanes, self._at.read
        width = config.width * config.parts
        inputs = {
            source: self.x.as_value().word_select(index, width)
            for index, source in enumerate(config.sources)
        }
        held: dict[Term, Value] = {}
        for source, entering in (inputs | {FEEDBACK: self.last_y.as_value()}).items():
            held |= self._delay_line(m, source, entering)
        x = [held[term] for term in config.regressor]
        taps = [select(beats.beat[read], x[lane::lanes]) for lane in range(lanes)]
        m.d.comb += self.taps.eq(self._rotated(m, taps, self.rotation))
        m.d.comb += self.row_entry.eq(register(m, select(beats.row[read], x), "entry"))

    def _delay_line(self, m: Module, source: Source, entering: Value) -> dict[Term, Value]:
        """A register for each of a source's terms. The lags between them need only a delay."""
        config = self._config
        if source == CONSTANT:
            return {Term(source): Const(config.constant_code, len(entering))}
        taps = {term.lag: tap for tap, term in enumerate(config.regressor) if term.source == source}
        # y enters a sample late.
        held, next_lag = {}, int(source == FEEDBACK)
        for lag, tap in sorted(taps.items()):
            if lag > next_lag:
                m.submodules[f"before_x{tap}"] = gap = BulkDelay(len(entering), lag - next_lag)
                m.d.comb += [gap.step.eq(self.accept), gap.entering.eq(entering)]
                entering = gap.leaving
            # A delay line starts from zeros; a term that nothing follows needs no reset.
            term = Signal(len(entering), name=f"x{tap}", reset_less=lag == max(taps))
            with m.If(self.accept):
                m.d.sync += term.eq(entering)
            held[Term(source, lag)], entering, next_lag = term, term, lag + 1
        return held

    def _in_ram(self, m: Module, beats: Beats) -> None:
        """The delay line is a ring, in which each new x replaces the oldest and nothing moves.

        Position p is word p / lanes of bank p mod lanes, so a beat's taps lie in different banks.
        """
        lanes, depth = self._lanes, self._schedule.beats
        # After reset the ring takes a zero in each clock, for longer than it needs to fill.
        enters = wire(m, self.accept | self.issue.clearing, "enters")
        newest = register(
            m, Mux(self.issue.clearing, 0, self.x.as_value()), "newest", enable=enters
        )
        m.d.comb += self.row_entry.eq(newest)
        newest_word, newest_bank = self._newest_position(m, enters)
        # The first pass reads the RAMs a few clocks later, so there is time to write them first.
        entered = strobe(m, enters, "entered")[1]

        # Rotating the taps takes a clock.
        stage = self._at.read - (lanes > 1) - 1
        word = wrap(m, newest_word + beats.beat[stage], depth)
        next_word = wrap(m, word + 1, depth)
        taps = []
        for bank in range(lanes):
            read, write = add_ram(m, f"x{bank}", unsigned(len(newest)), depth)
            # A beat starts at the newest x's bank, and reaches the banks below it a word later.
            address = Mux(above(newest_bank, bank), next_word, word) if bank < lanes - 1 else word
            m.d.comb += [
                read.addr.eq(register(m, address, "address")),
                write.addr.eq(newest_word),
                write.data.eq(newest),
                write.en.eq(entered & (newest_bank == bank)),
            ]
            taps.append(read.data)
        # One rotation both puts the banks in the order of the taps, and moves those up.
        amount = wrap(m, (self.rotation + lanes - newest_bank)[: len(newest_bank) + 1], lanes)
        m.d.comb += self.taps.eq(self._rotated(m, taps, amount) if lanes > 1 else taps[0])

    def _newest_position(self, m: Module, enters: Value) -> tuple[Value, Value]:
        """The word and the bank of the newest x. Each x goes one position below the last."""
        lanes, depth = self._lanes, self._schedule.beats
        word = Signal(index_shape(depth), name="newest_word")
        bank = Signal(index_shape(lanes), name="newest_bank") if lanes > 1 else Const(0, 1)
        word_below, bank_below = (
            wrap(m, word + (depth - 1), depth),
            wrap(m, bank + (lanes - 1), lanes),
        )
        with m.If(enters & (bank == 0)):
            m.d.sync += word.eq(word_below)
        if lanes > 1:
            with m.If(enters):
                m.d.sync += bank.eq(bank_below)
        return word, bank

    def _rotated(self, m: Module, words: list[Value], amount: Value) -> Value:
        amount = register(m, amount, "amount")
        if len(words) < 8 or not self._config.shifts_phi:
            return register(m, Cat(rotate(m, words, amount, -1)), "rotated")
        # The last four ways each get a register that is cleared unless it is chosen. Joining them
        # takes one LUT a bit, where multiplexers take two.
        words = rotate(m, words, Cat(Const(0, 2), amount[2:]), -1)
        ways = [Cat(words[len(words) - way :], words[: len(words) - way]) for way in range(4)]
        return any_of(
            [register(m, Mux(amount[:2] == n, way, 0), "rotated") for n, way in enumerate(ways)]
        )
