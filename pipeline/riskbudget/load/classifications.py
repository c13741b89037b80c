"""Classification matrices, of instruments and of factors."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa
from scipy import sparse

from riskbudget.config.base import Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Indices, Sparse
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.load.ids import ABSENT, positions_in
from riskbudget.load.input_files import InputFiles
from riskbudget.load.instruments import Instruments
from riskbudget.load.positions import Positions
from riskbudget.load.reader.header import Shape
from riskbudget.load.records import Records, among

UNCLASSIFIED = "Unclassified"
RESERVED = ("instrument", "factor", "factor_type", "sleeve")
"""Budgets use these as classifications too."""

_CLASSIFICATIONS = Shape(
    "classifications", (("instrument", "classification", "group"),), ("weight",)
)
_FACTOR_TYPES = Shape(
    "factor_classification", (("factor", "factor_type"),), ("weight",)
)


@dataclass(frozen=True)
class Classification:
    """`members` is Uᵀ (ids × groups), with rows that sum to 1. `groups` has those of every date, held or not."""

    groups: pa.Array
    members: Sparse
    unclassified: np.typing.NDArray[np.bool_]

    @classmethod
    def of(
        cls, rows: pl.DataFrame, ids: list[str], known: set[str]
    ) -> "Classification":
        """`rows` has the columns id, group and weight."""
        groups = [
            *sorted((known | set(rows["group"].unique())) - {UNCLASSIFIED}),
            UNCLASSIFIED,
        ]
        down = positions_in(ids, rows["id"])
        rows, down = rows.filter(down != ABSENT), down[down != ABSENT]
        lacking = np.bincount(down, minlength=len(ids)) == 0
        across = np.append(
            positions_in(groups, rows["group"]), np.full(lacking.sum(), len(groups) - 1)
        )
        weights = np.append(rows["weight"].to_numpy(), np.ones(lacking.sum()))
        places = np.append(down, np.flatnonzero(lacking)), across
        members = sparse.csr_array((weights, places), shape=(len(ids), len(groups)))
        # Removes the last digits' error of thirds and the like; anything larger has been refused.
        members.data /= np.repeat(members.sum(axis=1), np.diff(members.indptr)).clip(
            1e-300
        )
        members.eliminate_zeros()
        return cls(pa.array(groups, pa.string()), members, lacking)

    def among(self, codes: Indices) -> tuple[Indices, Sparse]:
        """The groups that these instruments are in, and U for them (groups × instruments)."""
        rows = self.members[codes]
        present = np.bincount(rows.indices, minlength=rows.shape[1]) > 0
        groups, renumbered = (
            np.flatnonzero(present),
            (np.cumsum(present) - 1)[rows.indices],
        )
        matrix = sparse.csc_array(
            (rows.data, renumbered, rows.indptr), shape=(len(groups), len(codes))
        )
        return groups, matrix.tocsr()


@dataclass(frozen=True)
class Memberships:
    """Validated rows (classification, id, group, weight), and each classification's groups on any date."""

    rows: pl.DataFrame
    known: dict[str, set[str]]

    def matrices(self, ids: list[str]) -> dict[str, Classification]:
        return {
            name: Classification.of(self.rows.filter(classification=name), ids, groups)
            for name, groups in self.known.items()
        }


def read_classifications(
    files: InputFiles, settings: Settings, mapping: dict[str, str], needed: set[str]
) -> Memberships:
    tables = files.open(settings.inputs.classifications, _CLASSIFICATIONS)
    keys = ["instrument", "classification", "group"]
    records = _weighted(
        Records.of(files.current(tables, _CLASSIFICATIONS), keys, ["weight"]), keys
    )
    records = records.with_columns(id=pl.col("instrument").replace(mapping))
    _check_sums(records.filter(among("id", needed)), ["instrument", "classification"])
    # Where several ids map to one, the first speaks for all if they agree.
    shared = records.filter(
        pl.col("instrument").n_unique().over("id", "classification") > 1
    )
    agreed = pl.len().over("id", "classification", "group", "weight") == pl.col(
        "instrument"
    ).n_unique().over("id", "classification")
    shared.refuse(
        ~agreed,
        "group",
        "the same groups for all the ids that map to one instrument",
        "Make them agree.",
    )
    records.refuse(
        among("classification", RESERVED),
        "classification",
        f"a name other than {listing(RESERVED)}",
        "Rename it.",
    )
    records.diagnostics.stop_if_refused()
    rows = (
        records.frame.filter(pl.col("weight").is_finite())
        .select("classification", "id", "group", "weight")
        .unique(maintain_order=True)
    )
    known = (
        Records.of(tables, keys[1:])
        .frame.drop_nulls()
        .group_by("classification", maintain_order=True)
        .agg(pl.col("group").unique())
    )
    return Memberships(
        rows,
        {
            name: set(groups)
            for name, groups in sorted(known.iter_rows())
            if name in rows["classification"]
        },
    )


def with_text_columns(
    given: Memberships,
    settings: Settings,
    instruments: Instruments,
    positions: Positions,
    mapping: dict[str, str],
) -> Memberships:
    """Adds the classifications of `classify_by`: from instruments if they have the column, else from positions."""
    diagnostics, frames, known = Diagnostics(), [given.rows], {}
    for name in settings.inputs.classify_by:
        where = f"config, inputs.classify_by, {quoted(name)}"
        sources = [
            (instruments.current, instruments.every_date),
            (positions.records.tables, positions.every_date),
        ]
        having = [
            (current, every)
            for current, every in sources
            if any(table.find(name) is not None for table in current)
        ]
        if name in RESERVED or name in given.known or name in known:
            diagnostics.refuse(
                where,
                "that name is taken",
                f"Give each classification once, and none of {listing(RESERVED)}.",
            )
        elif not having:
            headers = [
                header
                for current, _ in sources
                for table in current
                for header in table.headers
            ]
            diagnostics.refuse(
                where,
                "neither instruments nor positions has that column",
                suggestion(name, headers),
            )
        else:
            records = Records.of(having[0][0], ["instrument", name]).with_columns(
                instrument=pl.col("instrument").replace(mapping)
            )
            records = records.filter(
                pl.col("instrument").is_not_null()
                & ~among(name, ["-", "--", "---", "N/A", "#N/A"])
            )
            records = records.filter(
                pl.col(name).is_not_null()
                & pl.struct("instrument", name).is_first_distinct()
            )
            records.refuse(
                pl.col("instrument").is_duplicated(),
                name,
                "one group for each instrument",
                "Make the rows agree.",
            )
            diagnostics.problems += records.diagnostics.problems
            frames.append(
                records.frame.select(
                    classification=pl.lit(name),
                    id="instrument",
                    group=name,
                    weight=pl.lit(1.0),
                )
            )
            known[name] = set(
                Records.of(having[0][1], [name]).frame[name].drop_nulls().unique()
            )
    diagnostics.stop_if_refused()
    return Memberships(pl.concat(frames), known | given.known)


def read_factor_types(
    files: InputFiles, entries: Input, factors: list[str]
) -> Classification:
    """With no such input, all factors are of the one type `Factors`."""
    if not entries:
        return Classification.of(
            pl.DataFrame({"id": factors, "group": "Factors", "weight": 1.0}),
            factors,
            set(),
        )
    keys = ["factor", "factor_type"]
    records = _weighted(
        Records.of(files.latest(entries, _FACTOR_TYPES), keys, ["weight"]), keys
    )
    _check_sums(records, ["factor"])
    records.refuse(
        pl.col("factor_type") == "specific",
        "factor_type",
        'a name other than "specific"',
        "Rename it.",
    )
    records.diagnostics.stop_if_refused()
    types = Classification.of(
        records.frame.select(id="factor", group="factor_type", weight="weight"),
        factors,
        set(),
    )
    if lacking := [factors[at] for at in np.flatnonzero(types.unclassified)]:
        files.diagnostics.warn(
            f"The factors {listing(lacking)} have no factor type and count as {UNCLASSIFIED}."
        )
    return types


def _weighted(records: Records, keys: list[str]) -> Records:
    """A member's only row may leave its weight out."""
    records.require_text(*keys)
    records.require_unique(*keys)
    whole = pl.col("weight").is_null() & (
        (pl.len().over(keys[:-1]) == 1) | ~records.having("weight")
    )
    return records.with_columns(weight=pl.when(whole).then(1.0).otherwise("weight"))


def _check_sums(records: Records, member: list[str]) -> None:
    records.require_number("weight")
    summed = records.frame.with_columns(total=pl.col("weight").sum().over(member))
    wrong = summed.filter(
        pl.col("total").is_finite(),
        (pl.col("total") - 1).abs() > 2e-6,
        pl.struct(member).is_first_distinct(),
    )
    for row in wrong.head(10).iter_rows(named=True):
        what = f"the weights of {' in '.join(quoted(row[key]) for key in member)} sum to {row['total']:.7g}, not 1"
        more = f" ({len(wrong):,} such sums)" if len(wrong) > 10 else ""
        records.diagnostics.refuse(
            records.where(row),
            what + more,
            "Correct the weights. For percentages, set percent = true.",
        )
