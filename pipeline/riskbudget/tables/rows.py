"""Gathers blocks of rows, as arrays, and turns them into Arrow tables in one pass for each column."""

import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from riskbudget.tables.schema import CORE, NEVER_NULL, TABLES, Kind

_TYPES = {"date": pa.date32(), "flag": pa.bool_(), "count": pa.int64()}


@dataclass(frozen=True)
class Labels:
    """A column of text as integer codes into `values`."""

    values: pa.Array
    codes: np.typing.NDArray[np.integer]

    @classmethod
    def of(cls, texts: list[str]) -> "Labels":
        return cls(pa.array(texts, pa.string()), np.arange(len(texts)))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Labels":
        return Labels(self.values, self.codes[rows])


@dataclass(frozen=True)
class Choice:
    """Which tables and views are wanted. None is all."""

    tables: frozenset[str] | None = None
    views: frozenset[str] | None = None

    def has(self, table: str, view: str | None = None) -> bool:
        in_view = view is None or self.views is None or view in self.views
        return table in CORE or (
            in_view and (self.tables is None or table in self.tables)
        )


@dataclass(frozen=True)
class Rows:
    """Takes blocks of rows. `keys` are the columns that every block added through this object shares."""

    choice: Choice = Choice()
    keys: Mapping[str, Any] = field(default_factory=dict)
    blocks: dict[str, list[dict[str, Any]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def of(self, **keys: Any) -> "Rows":
        return replace(self, keys={**self.keys, **keys})

    def wants(self, *tables: str) -> bool:
        return any(self.choice.has(table, self.keys.get("view")) for table in tables)

    def add(self, table: str, /, **columns: Any) -> None:
        """Each column is an array, `Labels`, or one value for all rows. NaN and absent columns become null."""
        assert columns.keys() <= TABLES[table].columns.keys(), (table, list(columns))
        block = {**self.keys, **columns}
        if self.choice.has(table, block.get("view")):
            self.blocks[table].append(block)

    def repeat(self, rows: "Rows", value: float) -> None:
        """Adds rows that were made for a value of 1, with their amounts at this one."""
        for table, blocks in rows.blocks.items():
            amounts = [
                name
                for name, column in TABLES[table].columns.items()
                if column.kind == "amount"
            ]
            self.blocks[table] += [
                {
                    **self.keys,
                    **block,
                    **{name: block[name] * value for name in amounts},
                }
                for block in blocks
            ]

    def warn(self, message: str) -> None:
        self.add("warnings", message=message)

    def tables(self, choice: Choice = Choice()) -> dict[str, pa.Table]:
        """Text columns are dictionary-encoded. A table with no rows is left out."""
        chosen = {
            name: [
                block
                for block in self.blocks.get(name, ())
                if choice.has(name, block.get("view"))
            ]
            for name in TABLES
        }
        built = {
            name: _table(name, blocks) for name, blocks in chosen.items() if blocks
        }
        return {name: table for name, table in built.items() if table.num_rows}


def to_frame(table: pa.Table) -> pl.DataFrame:
    plain = [
        column.cast(pa.string()) if pa.types.is_dictionary(column.type) else column
        for column in table.columns
    ]
    return pl.DataFrame(pa.table(plain, names=table.column_names))


def _table(name: str, blocks: list[dict[str, Any]]) -> pa.Table:
    sizes = [
        next((len(value) for value in block.values() if _is_column(value)), 1)
        for block in blocks
    ]
    edges = np.append(0, np.cumsum(sizes)).tolist()
    spans = [slice(start, stop) for start, stop in itertools.pairwise(edges)]
    columns = {
        key: _column(column.kind, [block.get(key) for block in blocks], spans)
        for key, column in TABLES[name].columns.items()
    }
    return pa.table(
        columns,
        pa.schema(
            pa.field(key, column.type, key not in NEVER_NULL)
            for key, column in columns.items()
        ),
    )


def _is_column(value: object) -> bool:
    return isinstance(value, Labels) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _column(kind: Kind, values: list[Any], spans: list[slice]) -> pa.Array:
    if kind == "text":
        return _text(values, spans)
    if (
        kind == "date"
        and isinstance(values[0], dt.date)
        and all(value is values[0] for value in values)
    ):
        return pa.repeat(values[0], spans[-1].stop)
    numbers = np.empty(spans[-1].stop)
    for value, span in zip(values, spans, strict=True):
        if kind == "date" and value is not None:
            value = np.asarray(value, dtype="datetime64[D]").astype(np.int64)
        numbers[span] = np.nan if value is None else value
    missing = np.isnan(numbers)
    if kind in _TYPES:
        return pa.array(
            np.where(missing, 0, numbers).astype(np.int32), mask=missing
        ).cast(_TYPES[kind])
    numbers += 0.0  # Turns −0.0 into 0.0.
    validity = (
        pa.py_buffer(np.packbits(~missing, bitorder="little"))
        if missing.any()
        else None
    )
    return pa.Array.from_buffers(
        pa.float64(), len(numbers), [validity, pa.py_buffer(numbers)]
    )


def _text(values: list[Any], spans: list[slice]) -> pa.Array:
    """The dictionary has only the texts in use: a pool of ids is the whole book's, other portfolios' too."""
    single = {
        text: code
        for code, text in enumerate(
            dict.fromkeys(v for v in values if not isinstance(v, Labels))
        )
    }
    distinct = {id(value): value for value in values if isinstance(value, Labels)}
    pools = {id(labels.values): labels.values for labels in distinct.values()}
    starts = dict(
        zip(
            pools,
            itertools.accumulate(map(len, pools.values()), initial=len(single)),
            strict=False,
        )
    )
    texts = pa.concat_arrays([pa.array(list(single), pa.string()), *pools.values()])
    used = np.arange(len(texts)) < len(single)
    for labels in distinct.values():
        used[starts[id(labels.values)] :][labels.codes] = True
    compact, places = (
        pc.dictionary_encode(texts.filter(used)),
        np.zeros(len(texts), dtype=np.int32),
    )
    places[used] = compact.indices.fill_null(-1).to_numpy()
    recoded = {
        key: places[starts[id(labels.values)] :].take(labels.codes)
        for key, labels in distinct.items()
    }
    codes = np.empty(spans[-1].stop, dtype=np.int32)
    for value, span in zip(values, spans, strict=True):
        codes[span] = (
            recoded[id(value)] if isinstance(value, Labels) else places[single[value]]
        )
    indices = pa.array(codes, mask=codes < 0 if None in single else None)
    return pa.DictionaryArray.from_arrays(indices, compact.dictionary, safe=False)
