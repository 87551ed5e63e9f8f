"""PSS/E DYR files: records of any model, read and edited without disturbing the rest."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, overload

from swingkit._errors import InputError, listing
from swingkit._files import PathLike, write_file
from swingkit._text import Text, read_text
from swingkit.grid._formats._fields import FIELD, QUOTES, bad_line, plain_lines, to_number, unquote
from swingkit.grid._formats._sources import CASE_FIRST, default_dynamics, locate

LONGEST_RECORD = 5_000  # values

MODEL_NAME = re.compile(r"[A-Za-z_][\w$&+.-]*|\d+[A-Za-z_]{2}\w*")


@dataclass(frozen=True, slots=True)
class DynamicRecord:
    """One record of a DYR file.

    Args:
        bus: the bus number. It is 0 for a record that starts with a name, such as a DC line's.
        model: the name of the model, such as "GENROU".
        id: the id of the unit at its bus. If `bus` is 0, it is the name that starts the record.
        values: the values in the file's order. They are floats, except for quoted texts and for ids
            that are not numbers.
        file: the file that it was read from. Comparisons ignore it.
        line: the line on which it starts. Comparisons ignore it.
        error: why the record could not be read, if `read_dyr` kept it. It then has no values.
    """

    bus: int
    model: str
    id: str
    values: tuple[float | str, ...]
    file: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)
    error: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        values = tuple(value if isinstance(value, str) else float(value) for value in self.values)
        object.__setattr__(self, "model", self.model.strip().upper())
        object.__setattr__(self, "id", str(self.id).strip().upper())
        object.__setattr__(self, "values", values)

    @property
    def where(self) -> str:
        """The record and its place, for messages."""
        subject = f"at bus {self.bus}, id {self.id}" if self.bus else f"for {self.id}"
        record = f"{self.model} {subject}"
        return f"{self.file}, line {self.line}: {record}" if self.file else record


class _Token(NamedTuple):
    text: str
    line: int
    start: int  # in the whole text

    @property
    def end(self) -> int:
        return self.start + len(self.text)


@dataclass(frozen=True, repr=False, eq=False)
class Dynamics(Sequence[DynamicRecord]):
    """The records of a DYR file, in order, with its text. `Dynamics()` is an empty file.

    Attributes:
        path: the file that was read.
    """

    _text: Text = field(default=Text(""))
    path: Path = Path("<new>")
    _keeps_broken: bool = False

    def __post_init__(self) -> None:
        _ = self._records  # a faulty file is refused at once

    @cached_property
    def _records(self) -> tuple[DynamicRecord, ...]:
        read = _record_or_error if self._keeps_broken else _record
        return tuple(read(tokens, self.path) for tokens in _scan(self._text, self.path))

    @property
    def text(self) -> str:
        """The file's text, comments and all."""
        return self._text.content

    def with_records(
        self, records: Iterable[DynamicRecord] = (), *, remove: Iterable[DynamicRecord] = ()
    ) -> Dynamics:
        """Make a copy with records replaced, added or removed.

        Only the values that differ are rewritten. Comments and layout stay as they are.

        Args:
            records: each replaces the record with the same bus, model and id, or else is appended.
            remove: the records to remove, identified in the same way.

        Returns:
            The changed copy.
        """
        wanted = {_key(record): record for record in records}
        unwanted = {_key(record): record for record in remove}
        present = {_key(record) for record in self}
        if absent := [record.where for key, record in unwanted.items() if key not in present]:
            raise InputError(f"Cannot remove what {self.path} does not hold: {listing(absent)}.")
        pieces, done = [], 0
        for old, tokens in zip(self, _scan(self._text, self.path), strict=True):
            if _key(old) in wanted:
                edits = _edits(old, wanted[_key(old)], tokens)
            elif _key(old) in unwanted:
                edits = [_removal(self.text, tokens)]
            else:
                continue
            for start, end, new in edits:
                pieces += [self.text[done:start], new]
                done = end
        content = "".join(pieces) + self.text[done:]
        content = _append(content, [r for key, r in wanted.items() if key not in present])
        return replace(self, _text=replace(self._text, content=content))

    @overload
    def __getitem__(self, index: int) -> DynamicRecord: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[DynamicRecord, ...]: ...
    def __getitem__(self, index: int | slice) -> DynamicRecord | tuple[DynamicRecord, ...]:
        return self._records[index]

    def __len__(self) -> int:
        return len(self._records)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dynamics) and self._records == other._records

    def __hash__(self) -> int:
        return hash(self._records)

    def __repr__(self) -> str:
        models = listing(dict.fromkeys(record.model for record in self))
        return f"<Dynamics {self.path.name}: {len(self)} records ({models})>"


def read_dyr(source: PathLike, *, keep_broken: bool = False) -> Dynamics:
    """Read a DYR file. Records of any model are read, also of those that `load` does not support.

    Args:
        source: a path, or the name of a built-in DYR file or case.
        keep_broken: keep a record that cannot be read, with the cause in its `error`, instead of
            refusing the file. `load` counts it among the unsupported records.

    Returns:
        The records, with the text of the file.
    """
    path = locate(source, ".dyr")
    text = read_text(path)
    try:
        dynamics = Dynamics(text, path, keep_broken)
        if all(record.error for record in dynamics):  # this is no DYR file
            dynamics = Dynamics(text, path)
    except InputError:
        if path.suffix.lower() in (".raw", ".rawx", ".m"):
            raise InputError(f"{path} is no DYR file. {CASE_FIRST}") from None
        raise
    if not dynamics:
        raise InputError(
            f"{path} holds no record such as 1 'GENCLS' 1 3.0 0.0 /. Is it a DYR file?"
        )
    return dynamics


def dynamics_for(case: object, given: PathLike | Dynamics | None) -> Dynamics:
    """The dynamic data that a `dynamics` argument stands for. None is the case's own DYR file."""
    given = default_dynamics(case) if given is None else given
    return given if isinstance(given, Dynamics) else read_dyr(given, keep_broken=True)


def write_dyr(dynamics: Dynamics, path: PathLike) -> None:
    """Write a DYR file, in the encoding that it was read in.

    Args:
        dynamics: the records, as from `read_dyr` or `Dynamics.with_records`.
        path: where to write. The file that was read is never overwritten.
    """
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"Expected Dynamics, as from read_dyr, but got {dynamics!r:.60}.")
    write_file(path, dyr_bytes(dynamics), inputs=[dynamics.path])


def dyr_bytes(dynamics: Dynamics) -> bytes:
    """The content of the DYR file, in the encoding that it was read in."""
    return dynamics._text.encode()


def _scan(text: Text, path: Path) -> Iterator[list[_Token]]:
    """The tokens of each record, its closing slash last. One that has none ends at the next."""
    tokens: list[_Token] = []
    offset = 0
    for number, line in enumerate(plain_lines(text, path), 1):
        start, offset = offset, offset + len(line)
        if line.lstrip().startswith(("@!", "#", "!")):
            continue
        first = len(line) - len(line.lstrip(", \t"))
        matches = FIELD.finditer(line.rstrip(", \t\r\n"), first)
        own = [_Token(match[1], number, start + match.start()) for match in matches]
        if tokens and _starts_record(own, tokens):
            yield tokens
            tokens = []
        for token in own:
            if token.text.startswith("@!"):
                break
            if not token.text.startswith("/"):
                tokens.append(token)
            elif tokens:
                yield [*tokens, token._replace(text="/")]
                tokens = []
        if len(tokens) > LONGEST_RECORD:
            raise bad_line(
                path,
                tokens[0].line,
                f"the record has more than the limit of {LONGEST_RECORD} values. Is it a DYR "
                "file, and does each record end with a slash?",
            )
    if tokens:
        yield tokens


def _starts_record(line: list[_Token], before: list[_Token]) -> bool:
    """Whether a line begins with a bus and a model, although the record `before` is still open."""
    name = unquote(line[1].text).upper() if len(line) > 1 else ""
    if not (len(name) > 3 and line[0].text.isdigit() and MODEL_NAME.fullmatch(name)):
        return False
    if len(before) < 2 or not _has_free_values(before):
        return True
    # Such a name may be one of its values, but those come before its real numbers.
    has_reals = any("." in token.text and to_number(token.text) is not None for token in before)
    return (
        has_reals or _has_all_names(before) or (len(before) > 3 and name.startswith(("GEN", "USR")))
    )


def _has_all_names(tokens: list[_Token]) -> bool:
    """Whether a user model has the NI integers and names that follow its IC, IT, NI, NC, NS, NV."""
    is_counted = unquote(tokens[1].text).upper().startswith("USR") and len(tokens) >= 10
    return is_counted and tokens[6].text.isdecimal() and len(tokens) >= 10 + float(tokens[6].text)


def _has_free_values(tokens: list[_Token]) -> bool:
    """User models and records of named things hold names of their own among their values."""
    subject, name = (token.text for token in tokens[:2])
    is_named = _is_name(subject) and name.startswith(tuple(QUOTES))
    is_named = is_named and to_number(unquote(subject)) is None
    return unquote(name).upper().startswith("USR") or is_named or to_number(subject) == 0


def _record_or_error(tokens: list[_Token], path: Path) -> DynamicRecord:
    """The record, or else as much as shows whose it is, with the cause."""
    try:
        return _record(tokens, path)
    except InputError as error:
        line = tokens[0].line
        cause = str(error).removeprefix(f"{path}, line {line}: ").removeprefix(f"{path}, ")
    words = [unquote(token.text) for token in tokens if token.text not in ("/", *QUOTES)]
    subject, model, id = [*words, "", "", ""][:3]
    bus = int(subject) if subject.isdecimal() and len(subject) < 10 else 0
    model = model if MODEL_NAME.fullmatch(model) else "?"
    return DynamicRecord(bus, model, (id or "1") if bus else subject, (), str(path), line, cause)


def _record(tokens: list[_Token], path: Path) -> DynamicRecord:
    for token in tokens:
        if token.text in ("'", '"'):
            raise bad_line(path, token.line, "a quote is never closed. Add the closing quote.")
    if tokens[-1].text != "/":
        cause = "the record that starts here has no end. Close it with '/'."
        raise bad_line(path, tokens[0].line, cause)
    subject, name = tokens[:2]
    model = unquote(name.text).upper()
    if not MODEL_NAME.fullmatch(model):
        raise bad_line(
            path,
            name.line,
            f"field 2 (model) is {name.text[:40]!r}, but must be a name such as 'GENROU'. Is it a "
            "DYR file? A record is: bus, model, id, values, slash.",
        )
    bus = to_number(unquote(subject.text))
    if bus is None and subject.text and name.text[0] in QUOTES and _is_name(subject.text):
        bus, id = 0.0, unquote(subject.text)
    elif bus is None or not bus.is_integer() or bus < 0:
        raise bad_line(
            path,
            subject.line,
            f"field 1 (bus) is {subject.text[:40]!r}, but must be a bus number. Correct it, or "
            "start a comment with '/'.",
        )
    else:
        id = (unquote(tokens[2].text) if len(tokens) > 3 else "") or "1"
    free, first = _has_free_values(tokens), _first_value(tokens)
    values: list[float | str] = []
    for position, token in enumerate(tokens[first:-1], first):
        value = to_number(token.text)
        if value is None and not free:
            _check_text(token, position, model, path)
        values.append(unquote(token.text) if value is None else value)
    return DynamicRecord(int(bus), model, id, tuple(values), str(path), subject.line)


def _is_name(text: str) -> bool:
    return text.startswith(tuple(QUOTES)) or text.isidentifier()


def _first_value(tokens: list[_Token]) -> int:
    """The position of the first value. A record that starts with a name has no id before it."""
    return 2 if to_number(unquote(tokens[0].text)) is None else 3


def _check_text(token: _Token, position: int, model: str, path: Path) -> None:
    """Refuse a text among the numbers, unless it is quoted or as short as an id."""
    if not token.text or (token.text[0] not in QUOTES and len(token.text) > 2):
        raise bad_line(
            path,
            token.line,
            f"value {position - 2} of {model} is {repr(token.text[:40]) if token.text else 'empty'}"
            ", but must be a finite number. Correct it.",
        )


def _key(record: DynamicRecord) -> tuple[int, str, str, object]:
    # A unit may have several user models, which differ in the name that follows the id.
    user_model = record.values[:1] if record.model.startswith("USR") else None
    return record.bus, record.model, record.id, user_model


def _edits(
    old: DynamicRecord, new: DynamicRecord, tokens: list[_Token]
) -> list[tuple[int, int, str]]:
    """The (start, end, new text) of each change that turns the old record into the new one."""
    values = tokens[_first_value(tokens) : -1]
    if old == new:
        return []
    if old.error or len(old.values) != len(new.values):
        return [(tokens[0].start, tokens[-1].end, _record_text(new, " "))]
    return [
        (token.start, token.end, _value_text(after, new))
        for token, before, after in zip(values, old.values, new.values, strict=True)
        if before != after
    ]


def _removal(text: str, tokens: list[_Token]) -> tuple[int, int, str]:
    """Take out a record's whole lines, with the comment after its slash."""
    start = tokens[0].start
    while start and text[start - 1] not in "\r\n":
        start -= 1
    ending = re.compile(r"\r*\n|\r|\Z").search(text, tokens[-1].end)
    return start, ending.end() if ending else len(text), ""


def _append(content: str, records: list[DynamicRecord]) -> str:
    if not records:
        return content
    ending = re.search(r"\r\n|\r|\n", content)
    newline = ending[0] if ending else "\n"
    body = content.rstrip("\x1a\0")  # nothing after an end-of-file mark would be read
    added = "".join(_record_text(record, newline + "    ") + newline for record in records)
    gap = newline if body and body[-1] not in "\r\n" else ""
    return body + gap + added + content[len(body) :]


def _record_text(record: DynamicRecord, line_break: str) -> str:
    if not MODEL_NAME.fullmatch(record.model):
        raise InputError(f"Cannot write {record.where}: give a model name such as 'GENROU'.")
    id = record.id if record.id.isalnum() else _value_text(record.id, record)
    words = [_value_text(value, record) for value in record.values]
    rows = [" ".join(words[start : start + 10]) for start in range(0, len(words), 10)]
    return f"{record.bus} '{record.model}' {id} {line_break.join(rows)} /"


def _value_text(value: float | str, record: DynamicRecord) -> str:
    if isinstance(value, str):
        if value.isprintable() and "'" not in value:
            return f"'{value}'"
    elif math.isfinite(value):
        # PSS/E refuses a decimal point in a field that holds an integer.
        return repr(value).removesuffix(".0").upper()
    raise InputError(
        f"Cannot write {value!r} in {record.where}. Give a finite number or a text without quotes."
    )
