"""How a report looks: its number style, its colours, and the size of its tables."""

from dataclasses import dataclass

from riskbudget.config.settings import Settings
from riskbudget.report.style import Style

CONTENT_WIDTH = 500.0
"""The width of a chart or a table, in points: the page less its margins."""

INK = "#1c2128"
MUTED = "#57606a"
GREY = "#b6bcc4"
FAINT = "#e3e6ea"
ALERT = "#b42318"

_MOST_SUPPORTING_ROWS = 10


@dataclass(frozen=True)
class Look:
    """What the config chooses. `main_rows` is the length of a main table."""

    style: Style
    accent: str
    main_rows: int

    @classmethod
    def of(cls, settings: Settings, currency: str | None = None) -> "Look":
        """Return the look that the settings ask for, in a portfolio's `currency`."""
        return cls(
            style=Style.like(
                settings.report.number_style, currency or settings.currency
            ),
            accent=settings.report.accent,
            main_rows=settings.report.rows,
        )

    @property
    def supporting_rows(self) -> int:
        """Return the length of a supporting table."""
        return min(self.main_rows, _MOST_SUPPORTING_ROWS)


def tint(colour: str, strength: float) -> str:
    """Return a #rrggbb colour mixed with white: white at 0, and the colour at 1."""
    channels = bytes.fromhex(colour.removeprefix("#"))
    mixed = [round(255 + (channel - 255) * strength) for channel in channels]
    return "#" + "".join(f"{channel:02x}" for channel in mixed)
