"""The input `classifications`: which fraction of each instrument is in which group."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.domain.classification import Classification
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.described_holdings import open_descriptions
from riskbudget.load.input_files import InputFiles
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records, among

BUILT_IN_NAMES = tuple(str(name) for name in BuiltInClassification)

_KEYS = ("instrument", "classification", "group")
_CLASSIFICATIONS = Shape(name="classifications", forms=(_KEYS,), optional=("weight",))

_SUM_ROUNDING = 2e-6
"""Thirds or sixths that are written to six decimals sum to within this of 1."""

_SUMS_SHOWN = 10


@dataclass(frozen=True)
class Memberships:
    """Checked `rows` of classification, id, group and weight.

    `known_groups` has each classification's groups on any date of its file.
    """

    rows: pl.DataFrame
    known_groups: Mapping[str, Set[str]]

    def classifications(self, ids: list[str]) -> dict[str, Classification]:
        """Return each classification of `ids`, by name."""
        return {
            name: Classification.of(self.rows.filter(classification=name), ids, groups)
            for name, groups in self.known_groups.items()
        }


def read_classifications(
    files: InputFiles, settings: Settings, mapping: Mapping[str, str], needed: Set[str]
) -> Memberships:
    """Return the memberships by the model's ids. Only `needed` ones must sum to 1."""
    entries = settings.inputs.classifications
    positions = settings.inputs.positions
    tables = open_descriptions(files, entries, positions, _CLASSIFICATIONS)
    records = weighted_records(tables.current, _KEYS)
    records = records.with_columns(id=pl.col("instrument").replace(mapping))
    in_use = records.filter(among("id", set(needed)))
    require_whole(in_use, member=("instrument", "classification"))
    _require_agreement(records)
    records.refuse(
        among("classification", BUILT_IN_NAMES),
        "classification",
        f"a name other than {listing(BUILT_IN_NAMES)}",
        "Rename it.",
    )
    records.diagnostics.stop_if_refused()

    readable = records.frame.filter(pl.col("weight").is_finite())
    rows = readable.select("classification", "id", "group", "weight")
    rows = rows.unique(maintain_order=True)
    names = set(rows["classification"].unique())
    return Memberships(rows, _known_groups(tables.every_date, names))


def weighted_records(tables: list[Table], keys: tuple[str, ...]) -> Records:
    """Return rows of `keys` and weight, where the last key is the group.

    A member's only row may leave its weight out, and so may a whole file.
    """
    records = Records.of(tables, text=keys, numbers=["weight"])
    records.require_text(*keys)
    records.require_unique(*keys)
    is_only_row = pl.len().over(keys[:-1]) == 1
    is_whole = pl.col("weight").is_null() & (is_only_row | ~records.having("weight"))
    return records.with_columns(weight=pl.when(is_whole).then(1.0).otherwise("weight"))


def require_whole(records: Records, member: tuple[str, ...]) -> None:
    """Log a problem for each member, named by those columns, that does not sum to 1."""
    records.require_number("weight")
    named = records.frame.drop_nulls(member)
    summed = named.with_columns(total=pl.col("weight").sum().over(member))
    faulty = summed.filter(
        pl.col("total").is_finite(),
        (pl.col("total") - 1).abs() > _SUM_ROUNDING,
        pl.struct(member).is_first_distinct(),
    )
    count = f" ({len(faulty):,} such sums)" if len(faulty) > _SUMS_SHOWN else ""
    for row in faulty.head(_SUMS_SHOWN).iter_rows(named=True):
        name = " in ".join(quoted(row[key]) for key in member)
        records.diagnostics.refuse(
            records.where(row),
            f"the weights of {name} sum to {row['total']:.7g}, not 1{count}",
            "Correct the weights. For percentages, set percent = true.",
        )


def _require_agreement(records: Records) -> None:
    """Log a problem where ids that map to one instrument have different groups."""
    id_count = pl.col("instrument").n_unique().over("id", "classification")
    ids_that_agree = pl.len().over("id", "classification", "group", "weight")
    records.filter(id_count > 1).refuse(
        ids_that_agree != id_count,
        "group",
        "the same groups for all the ids that map to one instrument",
        "Make them agree.",
    )


def _known_groups(every_date: list[Table], current: Set[str]) -> dict[str, set[str]]:
    """Return the groups on any date of each `current` classification, in name order."""
    pairs = Records.of(every_date, ["classification", "group"]).frame.drop_nulls()
    groups = pairs.group_by("classification").agg(pl.col("group").unique())
    return {
        name: set(names) for name, names in sorted(groups.rows()) if name in current
    }
