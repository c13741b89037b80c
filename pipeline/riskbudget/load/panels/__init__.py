"""An input that is a rectangle of figures: a matrix, exposures or a history.

Its long form has a row for each figure, and its wide form a column for each id.
"""

from riskbudget.load.panels.panel import Needs, Panel
from riskbudget.load.panels.read import key_position, read_panel

__all__ = ["Needs", "Panel", "key_position", "read_panel"]
