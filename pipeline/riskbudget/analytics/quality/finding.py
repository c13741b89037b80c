"""One row of the table `data_quality`."""

import datetime as dt
import math
from dataclasses import dataclass

from riskbudget.domain.quality import QualityCheck
from riskbudget.domain.views import View
from riskbudget.errors.wording import quoted


@dataclass(frozen=True)
class Finding:
    """`what` is a clause. It is about an `instrument`, a `view`, or the whole.

    A clause about an instrument lacks its subject: "moves −50.2% on 2022-03-15".
    `figure` is the size of the matter, and `weight` the instrument's largest in any
    view.
    """

    check: QualityCheck
    what: str
    instrument: str | None = None
    view: View | None = None
    date: dt.date | None = None
    figure: float = math.nan
    weight: float = math.nan

    @property
    def in_words(self) -> str:
        """Return the clause with its subject."""
        return (
            f"{quoted(self.instrument)} {self.what}" if self.instrument else self.what
        )
