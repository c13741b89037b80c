"""The columns that an input may have."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    """What the input `name` looks like.

    Each of `forms` is a set of columns that is enough for its long form. `key` names
    the first column of its wide form, if it has one; the other columns are then ids.
    `are_quotes` marks the inputs of `[market]`.
    """

    name: str
    forms: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...] = ()
    key: str | None = None
    are_quotes: bool = False

    @property
    def columns(self) -> list[str]:
        """Return every column that the input may have, once each. Any may be dated."""
        columns: list[str] = []
        for form in self.forms:
            columns += form
        columns += self.optional
        if self.key:
            columns.append(self.key)
        columns.append("date")
        return list(dict.fromkeys(columns))

    @property
    def is_history(self) -> bool:
        """Return whether the rows of the wide form are dates, rather than ids."""
        return self.key == "date"

    @property
    def has_totals(self) -> bool:
        """Return whether a total row is checked against the rows that it sums."""
        return self.name == "positions"

    @property
    def forms_in_words(self) -> str:
        """Return the forms for a message: "instrument, value or instrument, weight"."""
        return " or ".join(", ".join(form) for form in self.forms)
