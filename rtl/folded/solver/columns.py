"""The solver's shifter, which scales a column of Φ by the step, and w by m₂'s exponent."""

from amaranth import Const, Mux, Value

from ...ops import rules
from ...ops.arithmetic import index_shape, invert_if, rotate, select, shift_right, times, wire
from ...ops.pipeline import register, spread, strobe
from .part import Part

# What is added to a residual: a word, and a carry. To subtract, the word comes inverted.
Term = tuple[Value, Value]


class Columns(Part):
    """Every step is a power of two, so a shift takes the place of a multiplier."""

    def build(self) -> tuple[list[Term], list[Value]]:
        """For each slot, returns what a `column` adds to its residual, and w's offset to r₂."""
        self._ask_for_phi()
        shifted, offsets = self._shift()
        return self._signed_terms(shifted), offsets

    def _ask_for_phi(self) -> None:
        """Φ is symmetric, so the pivot's row serves as its column."""
        m, commands, step, stage = self.m, self.commands, self.step, self.at.phi_request
        system = Mux(step.wants_diagonal, step.diagonal_system, commands.system[stage])
        entry = select(system, [update.tap for update in step.updates])
        row = wire(m, entry.shift_right(self.config.complex), "row", index_shape(self.config.taps))
        column = Mux(step.wants_diagonal, row, times(commands.beat[stage], self.lanes))
        m.d.comb += [self.ports.phi_place.row.eq(row), self.ports.phi_place.column.eq(column)]

    def _shift(self) -> tuple[list[Value], list[Value]]:
        """Returns Φ's entries times the step, and 2^−s·w, which is 0 unless r₂ is being searched.

        With one update a sample, no pass both subtracts a column and searches. The two shifts are
        then never due together, so one shifter serves both.
        """
        m, config, commands, step = self.m, self.config, self.commands, self.step
        steps = rules.Steps(config)
        stage, weight_stage = self.at.product - 1, self.at.weight_shift - 1
        has_w = config.systems == 2
        shared = has_w and config.updates == 1
        for_w = strobe(m, commands.search[weight_stage] & commands.system[weight_stage], "for_w")
        amount = commands.latest(stage - 1, "step")
        if shared:
            amount = Mux(for_w[0], self.ports.exponent[: steps.shape.width], amount)
        amount = register(m, Mux(step.wants_shifter, step.guess, amount), "amount")
        no_step = commands.column[stage] & ~commands.latest(stage, "taken")

        columns, offsets = [], []
        for_w_in = spread(m, for_w, self.lanes)
        for slot, entry in enumerate(map(steps.aligned, self.ports.phi)):
            weight = self._far_shifted(self.ports.w[slot], steps.shape.width) if has_w else None
            is_w = for_w_in(slot // config.parts) if has_w else Const(0)
            either = wire(m, Mux(is_w, weight, entry), "either") if shared else entry
            column = shift_right(m, either, amount)
            columns.append(register(m, Mux(no_step, 0, column), "scaled_column", either.shape()))
            if weight is None:
                offsets.append(Const(0))
                continue
            if self.at.relays_weight:
                offset, is_w = columns[-1], for_w[2]
            elif shared:
                offset = column
            else:
                offset = shift_right(m, weight, self.ports.exponent[: len(amount)])
            offsets.append(register(m, Mux(is_w, offset, 0), "offset", weight.shape()))
        return columns, offsets

    def _far_shifted(self, w: Value, short_bits: int) -> Value:
        """w, shifted by the exponent's bits above `short_bits`, a clock later.

        The exponent can ask for longer shifts than any step does. They are made a clock ahead, so
        that the shared shifter needs no further level of logic.
        """
        m, amount = self.m, self.ports.exponent[short_bits:]
        weight = rules.aligned_weight(self.config, w)
        if not len(amount):
            return register(m, weight, "weight")
        # The last of these shifts brings in zeros, which the register's synchronous reset makes
        # with no LUT. Copies of the sign are ORed in after the register.
        weight = shift_right(m, weight, amount[1:], unit=2 << short_bits)
        kept = max(len(weight) - (1 << short_bits), 0)
        moved = Mux(amount[0], weight.as_unsigned()[len(weight) - kept :], weight.as_unsigned())
        fill = register(m, amount[0] & weight[-1], "fill").replicate(len(weight) - kept)
        return (register(m, moved, "weight") | fill.shift_left(kept)).as_signed()

    def _signed_terms(self, shifted: list[Value]) -> list[Term]:
        """Gives the shifted entries the step's sign, and rotates them from bank order to tap order.

        With several lanes, a term is 0 when no column is due. A level of the rotation uses three
        of a LUT4's inputs, so the sign and that zero each go where they can take the fourth.
        """
        m, config, lanes, commands = self.m, self.config, self.lanes, self.commands
        stage = self.at.product
        is_column = commands.column[stage]
        subtract = commands.column[stage - 1] & ~commands.latest(stage - 1, "negative")
        subtract = register(m, subtract, "subtract")
        rotation = register(m, self.ports.phi_turn, "rotation")
        # With an even number of lanes, Φ's diagonal lies in the even banks. So it can be taken
        # off before the rotation's last level, which moves by one lane.
        even = ~1 if lanes % 2 == 0 else ~0
        diagonals = list(self.ports.phi)[:: config.parts]
        m.d.comb += self.step.diagonal.eq(select(self.ports.phi_turn & even, diagonals))

        parts = []
        for part in range(config.parts):
            words = [invert_if(word, subtract) for word in shifted[part :: config.parts]]
            words = rotate(m, words, rotation & even, 1)
            if part == 0:
                m.d.comb += self.step.shifted_diagonal.eq(words[0] if lanes > 1 else shifted[0])
            if lanes > 1:
                words = [wire(m, Mux(is_column, word, 0), "wanted") for word in words]
            parts.append(rotate(m, words, rotation & ~even, 1) if lanes % 2 == 0 else words)
        if config.complex:
            return self._complex_terms(parts[0], parts[1], subtract)
        return [(word, subtract) for word in parts[0]]

    def _complex_terms(self, real: list[Value], imag: list[Value], subtract: Value) -> list[Term]:
        """A step in Q multiplies the column by j, which swaps the parts and negates one of them.

        Only Φ's lower triangle is stored, so an entry above the diagonal must be conjugated too.
        """
        m, commands, stage = self.m, self.commands, self.at.product - 1
        pivot = wire(m, commands.latest(stage, "tap"), "stepped")
        by_j = register(m, pivot[0], "by_j")
        terms = []
        for lane, (i, q) in enumerate(zip(real, imag, strict=True)):
            tap = times(commands.beat[stage], self.lanes) + lane
            negates_q = commands.column[stage] & ((tap < pivot[1:]) ^ pivot[0])
            for own, other, takes_q in ((i, q, pivot[0]), (q, i, ~pivot[0])):
                negates = register(m, negates_q & takes_q, "negates")
                terms.append((invert_if(Mux(by_j, other, own), negates), subtract ^ negates))
        return terms
