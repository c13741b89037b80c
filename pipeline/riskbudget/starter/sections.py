"""Which of a file's stacked tables are holdings of the fund, and which are left out."""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from riskbudget.config.file_options import FileOptions
from riskbudget.errors import InputError, refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.files.sources import File
from riskbudget.load.reader.read import read_table, section_titles
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.total_labels import is_label
from riskbudget.starter import headers
from riskbudget.starter.draft import Setting, remark
from riskbudget.starter.ids import IdChoice, choose_ids
from riskbudget.starter.sizes import figures, size_position, weight_position

_ANY_HOLDINGS = Shape(
    name="positions",
    forms=tuple(
        (id_header, size_header)
        for id_header in (*headers.IDS, "name", "description")
        for size_header in (*headers.VALUES, *headers.WEIGHTS, *headers.QUANTITIES)
    ),
)
"""Finds the header by any usual pair of names. Failing that, the figures below do."""

_OF_HOLDINGS = re.compile(r"(?i)position|holding|bestand")
_OF_SOMETHING_ELSE = re.compile(
    r"(?i)\b(trades?|transactions?|orders?|activity|pending|closed|sold|realized"
    r"|realised|summary|top|largest|watch ?list|benchmark|dividends?|transfers?"
    r"|performance|prior|previous|sales|purchases|buys|sells|history|movements"
    r"|umsätze|transaktionen|käufe|verkäufe)\b"
)
_OF_A_TRADE = re.compile(r"(?i)trade|transaction|settle|action|buchung")
_OF_ASSETS = re.compile(r"(?i)\b(stocks|equities|shares|funds|bonds|etfs)$")
"""Such as "Dividend stocks" or "Closed-end funds"."""


@dataclass(frozen=True)
class Sections:
    """The `tables` to read, with the main one first.

    The `doubtful` ones may be held too, each with a clause that says why it is in
    doubt. `remarks` name all the others.
    """

    tables: list[Table]
    ids: IdChoice
    remarks: list[Setting]
    doubtful: Sequence[tuple[Table, str]] = ()


def choose_sections(file: File, options: FileOptions, priced: Set[str]) -> Sections:
    """Return the main table, and each other that lists more holdings as it does."""
    titles = section_titles(file, _ANY_HOLDINGS, options)
    readable = _readable_sections(file, options, titles)
    if not readable:
        table = _only_table(file, options)
        return Sections([table], choose_ids(table, priced), remarks=[])

    main = max(readable.values(), key=_likelihood)
    ids = choose_ids(main, priced)
    taken = [main]
    doubtful = []
    left_out: dict[str, list[str]] = {}
    for title in titles:
        section = readable.get(title)
        if section is main:
            continue
        if section is None:
            left_out.setdefault("cannot be read as holdings", []).append(title)
        elif why := _why_left_out(section, main, ids):
            left_out.setdefault(why, []).append(title)
        elif why := _why_in_doubt(section, taken, ids):
            doubtful.append((section, why))
        else:
            taken.append(section)
    remarks = [
        remark(
            f"LEFT OUT of every figure: the section {listing(names, 30)} of "
            f"{file.name}, which {why}. If it is held, list the file again with that "
            "section."
        )
        for why, names in left_out.items()
    ]
    return Sections(taken, ids, remarks, doubtful)


def _only_table(file: File, options: FileOptions) -> Table:
    """Return the file's table. One with no header, or no rows, is refused."""
    try:
        table = read_table(file, _ANY_HOLDINGS, options, Diagnostics())
    except InputError as error:
        if "found no header row" not in error.problems[0].what:
            raise
        # The reader's own message would list every usual header.
        raise refusal(
            file.name,
            "expected a row of headers above the holdings, and found none",
            'Add one, such as "instrument,value".',
        ) from None
    if not len(table):
        raise refusal(file.name, "has a header but no rows", "Export it again.")
    return table


def _readable_sections(
    file: File, options: FileOptions, titles: list[str]
) -> dict[str, Table]:
    tables = {}
    for title in titles:
        of_section = options.model_copy(update={"section": title})
        try:
            tables[title] = read_table(file, _ANY_HOLDINGS, of_section, Diagnostics())
        except InputError:
            continue  # It gets a remark, as one that is left out.
    return tables


def _likelihood(table: Table) -> tuple[bool, bool, bool, int]:
    """Return what speaks for a section's being the holdings, in order of weight."""
    title = table.options.section or ""
    return (
        size_position(table) is not None,
        not _OF_SOMETHING_ELSE.search(title),
        bool(_OF_HOLDINGS.search(title)),
        len(table),
    )


def _why_left_out(table: Table, main: Table, ids: IdChoice) -> str | None:
    """Return a clause that says why a section cannot be read with the `main` one."""
    size = size_position(main)
    if size is None or not ids.parts:
        return "may hold more, once the columns are known"
    needed = [*ids.parts, main.headers[size]]
    if lacking := [header for header in needed if header not in table.headers]:
        return f"has no column {quoted(lacking[0])}{_share_in_words(table)}"
    title = table.options.section or ""
    if _OF_SOMETHING_ELSE.search(title) and not _OF_ASSETS.search(title):
        return "by its title lists no holdings"
    return None


def _why_in_doubt(table: Table, taken: list[Table], ids: IdChoice) -> str | None:
    """Return a clause that says why a section may not be held beside those `taken`."""
    if _OF_SOMETHING_ELSE.search(table.options.section or ""):
        return "may by its title be something else than holdings"
    main = taken[0]
    for header in table.headers:
        if _OF_A_TRADE.search(header) and header not in main.headers:
            return f"has a column {quoted(header)}, as a list of trades would"
    titles = [each.options.section or "" for each in (main, table)]
    if len(set(map(headers.currency_in, titles)) - {None}) > 1:
        return "is by its title in another currency, and values are not converted"
    taken_ids = {name for other in taken for name in _ids(other, ids)}
    if repeated := sorted(_ids(table, ids) & taken_ids):
        return (
            f"repeats ids of another ({listing(repeated, 5)}), as a summary, another "
            "account or two securities with one ticker would"
        )
    return None


def _ids(table: Table, ids: IdChoice) -> set[str]:
    cells = table.text(table.headers.index(ids.parts[0])).drop_nulls()
    return set(cells.filter(~is_label(cells) & cells.str.contains(r"\w")))


def _share_in_words(table: Table) -> str:
    """Return what the section's own weights sum to, where they are percentages."""
    position = weight_position(table)
    if position is None:
        return ""
    weights = figures(table, position)
    if table.headers[position] not in table.reading.in_percent:
        return ""
    return f" (its weights sum to {np.nansum(weights):.2%})"
