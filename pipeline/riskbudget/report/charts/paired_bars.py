"""A chart of two figures for each label: a grey bar over a coloured one."""

from collections.abc import Sequence
from dataclasses import dataclass

from riskbudget.report.blocks import Chart, Mark
from riskbudget.report.charts import marks
from riskbudget.report.charts.scale import Scale
from riskbudget.report.font import text_width
from riskbudget.report.look import CONTENT_WIDTH, GREY, INK, MUTED, Look
from riskbudget.report.style import Style

_MOST_LOOSE_PAIRS = 5
"""A chart with more pairs sets them closer together."""

_LOOSE_PITCH = 29.0
_TIGHT_PITCH = 21.0
_BAR_SHARE_OF_PITCH = 0.36
_HALF_GAP_IN_PAIR = 0.5
_MOST_LABEL_WIDTH = 190


@dataclass(frozen=True)
class BarPair:
    """Two fractions under one label. With no `upper` there is one bar."""

    label: str
    upper: float | None
    lower: float


@dataclass(frozen=True)
class _Layout:
    """What every pair of a chart is drawn with. `pitch` is the height of one pair."""

    names: tuple[str, str]
    pitch: float
    label_width: float
    scale: Scale
    look: Look


def paired_bars(
    pairs: Sequence[BarPair],
    look: Look,
    *,
    names: tuple[str, str],
    title: str,
    note: str,
) -> Chart:
    """Return the chart. `names` are those of the upper bars and of the lower ones."""
    layout = _layout(pairs, names, look)
    drawn = []
    for index, pair in enumerate(pairs):
        drawn += _pair_marks(pair, index, layout)
    height = len(pairs) * layout.pitch
    zero_x = layout.scale.place(0)
    drawn.append(marks.line([(zero_x, 0), (zero_x, height)], colour=MUTED, width=0.5))
    return marks.chart(title, note, height + 1, drawn)


def _layout(pairs: Sequence[BarPair], names: tuple[str, str], look: Look) -> _Layout:
    """Return a layout with room for labels on the left, and figures on the right."""
    widest_label = max(text_width(pair.label, marks.TYPE_SIZE) for pair in pairs)
    label_width = min(widest_label + 1, _MOST_LABEL_WIDTH)
    values = [pair.upper for pair in pairs if pair.upper is not None] + [
        pair.lower for pair in pairs
    ]
    figures = [_written(value, look.style) for value in values]
    captions = [f"{figure} {name}" for figure in figures for name in names]
    widest_caption = max(text_width(caption, marks.TYPE_SIZE) for caption in captions)
    caption_width = widest_caption + 8
    scale = Scale.over(
        [0, *values], start=label_width + 10, end=CONTENT_WIDTH - caption_width
    )
    pitch = _LOOSE_PITCH if len(pairs) <= _MOST_LOOSE_PAIRS else _TIGHT_PITCH
    return _Layout(names, pitch, label_width, scale, look)


def _pair_marks(pair: BarPair, index: int, layout: _Layout) -> list[Mark]:
    """Return a label and its two bars. The first pair carries the bars' names."""
    scale = layout.scale
    middle = (index + 0.5) * layout.pitch
    thickness = _BAR_SHARE_OF_PITCH * layout.pitch
    upper_y = middle - thickness / 2 - _HALF_GAP_IN_PAIR
    lower_y = middle + thickness / 2 + _HALF_GAP_IN_PAIR
    if pair.upper is None:
        lower_y = middle
    upper_name, lower_name = layout.names
    drawn = marks.row_label(middle, pair.label, layout.label_width)
    for value, name, colour, y in (
        (pair.upper, upper_name, GREY, upper_y),
        (pair.lower, lower_name, layout.look.accent, lower_y),
    ):
        if value is None:
            continue
        zero_x = scale.place(0)
        end_x = scale.place(value)
        tip = f"{pair.label}, {name}: {value!r}"
        bar = marks.bar(zero_x, end_x, y, height=thickness, colour=colour, tip=tip)
        caption = _written(value, layout.look.style)
        if index == 0:
            caption += f" {name}"
        caption_x = scale.place(max(value, 0)) + 3
        caption_colour = MUTED if colour == GREY else INK
        drawn += [bar, marks.text(caption_x, y, caption, colour=caption_colour)]
    return drawn


def _written(value: float, style: Style) -> str:
    return style.percent(value, 1)
