"""Which columns of a file hold x and y."""

import re
from collections.abc import Mapping
from itertools import chain

from ..model import InputError
from .names import bare, folded, iq_pairs, without_bits
from .options import Options
from .table import Column, Table
from .time_columns import Axes

_USUAL_NAMES = {"x": ("x", "input", "in"), "y": ("y", "output", "out")}
_RADIO_END = re.compile(r"(?<![a-z])[tr]x(?![a-z])", re.IGNORECASE)
_MOST_LIKELY_COLUMNS = 32

# The columns of one signal: its own, or I's and Q's.
Group = tuple[Column, ...]
Roles = dict[str, list[Column]]


class Choice:
    """`counts` holds the signals that each role, "x" or "y", takes from this table.

    `groups` holds those signals, and `by_position` the columns that nothing else picked.
    `is_misnamed` if a file for one role has only a signal with the other role's name. The
    columns of `marks` are no signals.
    """

    def __init__(
        self,
        table: Table,
        counts: dict[str, int],
        axes: Axes,
        options: Options,
        is_complex: bool,
        marks: list[Column],
    ) -> None:
        self.table, self.counts, self.options, self.is_complex = table, counts, options, is_complex
        self.axes = {c: axis for c, axis in axes.items() if axis.is_named or not axis.is_doubtful}
        # A logic analyser marks its trigger in a column beside its count of the rows.
        trigger = ("TRIGGER",) if any(axis.is_counter for axis in axes.values()) else None
        self.numeric = [c for c in table.columns if c.is_numeric and c.names[:1] != trigger]
        self.numeric = [column for column in self.numeric if column not in marks]
        self.needs_pairs = is_complex and not any(column.is_complex for column in self.numeric)
        self.pairs = iq_pairs(self.numeric, is_complex)
        self.stems = {c: stem for stem, *pair in self.pairs for c in pair} if is_complex else {}
        self.picks = {role: getattr(options, f"{role}_column") for role in counts}
        # Variables and recordings have no order, but a radio's names give one.
        names = {name for column in self.numeric for name in column.names}
        ends = {"".join(_RADIO_END.findall(name)).lower(): name for name in names}
        is_open = not table.is_ordered and self.picks == {"x": None, "y": None}
        if is_open and len(names) == 2 and ends.keys() == {"tx", "rx"}:
            self.picks = {"x": ends["tx"], "y": ends["rx"]}

        self.groups, self.by_position = self._choose()
        self.signals = list(dict.fromkeys(chain(*map(self.columns, counts))))
        other = "y" if "x" in counts else "x"
        self.is_misnamed = len(counts) == 1 and bool(self._named(self.by_position, other))
        if not is_complex:
            self._refuse_complex(self.signals, self.by_position)

    def columns(self, role: str) -> list[Column]:
        return list(chain(*self.groups[role]))

    def _choose(self) -> tuple[dict[str, list[Group]], list[Column]]:
        """The user's pick comes first, then the usual names, then position if no more is left."""
        table, counts = self.table, self.counts
        given = {role: pick for role, pick in self.picks.items() if pick is not None}
        chosen = {r: picked(table, f"-{r}", pick, self.stems) for r, pick in given.items()}
        for role in counts:
            if role not in chosen and (named := self._usual(role, chosen)):
                chosen[role] = named
        groups = {role: self._grouped(role, columns) for role, columns in chosen.items()}
        if len(chosen) == 2 and (shared := [c for c in chosen["x"] if c in chosen["y"]]):
            raise InputError(f"{table.where(shared)} is picked as both x and y")
        open_roles = [role for role in counts if role not in chosen]
        left = self._left(open_roles, chosen) if open_roles else []
        remaining = iter(left)
        groups |= {role: [next(remaining) for _ in range(counts[role])] for role in open_roles}
        return groups, list(chain(*left))

    def _refuse_complex(self, columns: list[Column], unpicked: list[Column]) -> None:
        """A real filter takes no complex column, and no named I or Q that the user did not pick."""
        pairs = [pair for _, *pair in self.pairs if set(pair) & set(unpicked)]
        for signal in [[column] for column in columns if column.is_complex] + pairs:
            raise InputError(f"{self.table.where(signal)}: a complex (I/Q) signal. Add --complex")

    def undecided(self, open_roles: list[str]) -> InputError:
        table, counts = self.table, self.counts
        signals = [column for column in self.numeric if column not in self.axes]
        if not self.is_complex:
            self._refuse_complex(signals, signals if 2 * len(self.pairs) == len(signals) else [])
        holds = f"{table.path} has {table.describe(table.columns)}"
        width = 2 if self.needs_pairs else 1
        if len(signals) < (needed := width * sum(counts.values())):
            return InputError(self._too_few(holds, len(signals), width))
        if len(signals) > _MOST_LIKELY_COLUMNS + needed:
            holds += " (if each row is a signal, transpose the file)"
        spare, example = iter(signals[-needed:]), []
        for role, count in counts.items():
            first, *others = (next(spare).number for _ in range(width * count))
            example.append(f"-{role} {first}" + (f"-{others[-1]}" if others else ""))
        wanted = " and which ".join(
            {"x": "the input x", "y": "the output y"}[r] for r in open_roles
        )
        may_be_pairs = self.pairs or (len(signals) == 2 * needed and table.is_ordered)
        return InputError(
            f"{holds}. Say which holds {wanted}, by name or number, such as {' '.join(example)}"
            + (". For I and Q, add --complex" if may_be_pairs and not self.is_complex else "")
        )

    def _too_few(self, holds: str, found: int, width: int) -> str:
        table, counts = self.table, self.counts
        if wordy := [c for c in table.columns if c.names and not c.is_numeric and not c.dial]:
            holds += f" (no numbers in {table.describe(wordy)}; check --separator and --header-row)"
        for column in [c for c in table.columns if re.search(r"\d", c.first_cell)][:1]:
            holds += f" (column {column.number} starts with {column.first_cell[:40]!r}, no number)"
        if self.axes:
            holds += f" (time, unless you add --time-column none: {table.describe([*self.axes])})"
        if len(counts) == 2 and found == width:
            return f"{holds}: only one signal. Give two files: first the input x, then the output y"
        if counts.get("y", 1) > 1:
            needs = " and ".join(f"{role} takes {width * count}" for role, count in counts.items())
            return f"{holds}, but with these outputs {needs}"
        if counts.get("x", 1) > 1:
            return f"{holds}, but with these inputs x alone takes {width * counts['x']}"
        return (
            f"{holds}: too few{', as with --complex each signal takes an I and a Q' * (width > 1)}"
        )

    def _unused(self, chosen: Roles) -> list[Column]:
        """Without the columns whose name or unit says that they are time."""
        used = {*chain(*chosen.values()), *(c for c, axis in self.axes.items() if axis.is_named)}
        return [column for column in self.numeric if column not in used]

    def _usual(self, role: str, chosen: Roles) -> list[Column]:
        named = self._named(self._unused(chosen), role)
        # Oscilloscopes call their time axis X.
        if len(named) == 1 and named[0] in self.axes:
            has_partner = len(self.counts) == 2 and self._named(self.numeric, "y")
            return named if has_partner else []
        # A column headed x that holds no numbers is still x: reading it says what is wrong.
        unusable = (c for c in self.table.columns if not c.is_numeric and not c.dial)
        return named or [column for column in unusable if role in map(bare, column.names)]

    def _named(self, columns: list[Column], role: str) -> list[Column]:
        names = {c: [*map(bare, [self.stems[c]] if c in self.stems else c.names)] for c in columns}
        for usual in _USUAL_NAMES[role]:
            if found := [column for column in columns if usual in names[column]]:
                return found
        numbered = [
            (int(match[1]), column)
            for column in columns
            for name in names[column]
            if (match := re.fullmatch(rf"{role}[_ \[(]?(\d{{1,4}})[\])]?", name))
        ]
        return [column for _, column in sorted(numbered, key=lambda pair: pair[0])]

    def _left(self, open_roles: list[str], chosen: Roles) -> list[Group]:
        """The signals for the open roles. Likely times and identifiers go first, if need be."""
        unused = self._unused(chosen)
        untimed = [column for column in unused if column not in self.axes]
        needed = sum(self.counts[role] for role in open_roles)
        for columns in (untimed, [column for column in untimed if not column.looks_hex], unused):
            groups = self._groups(columns)
            # Even among separate variables, one matrix or their names may show I and Q.
            is_plain = len({c.names for c in columns}) == 1 or iq_pairs(columns, self.is_complex)
            is_ordered = self.table.is_ordered or (len(groups) == 1 and is_plain)
            is_whole = all(len(group) == 2 for group in groups) or not self.needs_pairs
            if len(groups) == needed and is_ordered and is_whole:
                return groups
        raise self.undecided(open_roles)

    def _groups(self, columns: list[Column]) -> list[Group]:
        """Columns without such names pair up in their order, unless the file has complex ones."""
        pairs = iq_pairs(columns, True) if self.is_complex else []
        groups: list[Group] = [(i, q) for _, i, q in pairs]
        paired = set(chain(*groups))
        rest = [column for column in columns if column not in paired]
        step = 2 if self.needs_pairs else 1
        groups += [tuple(rest[start : start + step]) for start in range(0, len(rest), step)]
        places = {column: place for place, column in enumerate(columns)}
        return sorted(groups, key=lambda group: places[group[0]])

    def _grouped(self, role: str, columns: list[Column]) -> list[Group]:
        table, groups = self.table, self._groups(columns)
        count = self.counts[role] * (2 if self.needs_pairs else 1)
        if (len(columns) if self.needs_pairs else len(groups)) == count:
            return groups
        if not self.is_complex:
            self._refuse_complex([], columns)
        wanted = f"{count} {table.noun}{'s' * (count > 1)}{', I and Q' * self.needs_pairs}"
        message = f"{table.where(columns)}: {role} takes {wanted}. Pick with -{role}"
        if role == "x" and len(groups) > 1:
            message += f", or use --inputs {len(groups)} or --input vector --taps {len(groups)}"
        elif role == "x" and self.counts[role] > 1:
            message += ", or leave out --inputs and --input vector"
        elif len(groups) > 1:
            message += f", or use --outputs {len(groups)}"
        elif self.counts[role] > 1:
            message += ", or leave out --outputs"
        raise InputError(message)


def picked(table: Table, flag: str, pick: str, stems: Mapping[Column, str]) -> list[Column]:
    """The columns that a list of names, numbers and ranges means. A stem means its I and Q."""
    columns: list[Column] = []
    # A name may itself hold a comma.
    for item in [pick] if _called(table, pick, stems) else pick.split(","):
        if not (found := _numbered(table, item) or _called(table, item, stems)):
            has = f"has no {table.noun} {item.strip()!r}; it has {table.describe(table.columns)}"
            hint = "" if table.header_row is None else ". Check --separator and --header-row"
            raise InputError(f"{flag} {pick}: {table.path} {has}{hint}")
        columns += found
    return columns


def _numbered(table: Table, item: str) -> list[Column]:
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item.strip())
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    return table.columns[first - 1 : last] if 1 <= first <= last <= len(table.columns) else []


def _called(table: Table, name: str, stems: Mapping[Column, str]) -> list[Column]:
    if name.strip().isdecimal() or not name.strip():
        return []
    for spelling in (str, folded, without_bits, bare):
        wanted = name if spelling is str else folded(name)
        if found := [c for c in table.columns if wanted in map(spelling, c.names)]:
            break
    stemmed = [c for c, stem in stems.items() if folded(name) in (stem, bare(stem))]
    return stemmed if stemmed and len(found) < 2 and set(found) <= set(stemmed) else found
