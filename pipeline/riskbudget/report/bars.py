"""Horizontal charts: bars side by side, and bullets."""

from collections.abc import Callable, Sequence

from riskbudget.report.blocks import Chart
from riskbudget.report.canvas import (
    ALERT,
    FAINT,
    GREY,
    INK,
    MUTED,
    POINTS,
    WIDTH,
    Canvas,
    Scale,
)
from riskbudget.report.font import text_width
from riskbudget.report.portfolio_tables import STATUS, PortfolioTables, Record


def paired_bars(
    title: str,
    note: str,
    rows: Sequence[tuple[str, float | None, float | None]],
    names: tuple[str, str],
    written: Callable[[float], str],
    accent: str,
) -> Chart:
    """A grey bar over a coloured one for each label. The first pair carries the names of the two series."""
    canvas, pitch = Canvas(), 21.0 if len(rows) > 5 else 29.0
    thick = 0.36 * pitch
    left = min(max(text_width(label, POINTS) for label, _, _ in rows) + 1, 190)
    values = [value for row in rows for value in row[1:] if value is not None]
    room = (
        max(
            text_width(f"{written(value)} {name}", POINTS)
            for value in values or [0]
            for name in names
        )
        + 8
    )
    scale = Scale.over([0, *values], left + 10, WIDTH - room)
    for at, (label, *pair) in enumerate(rows):
        middle = (at + 0.5) * pitch
        canvas.label(middle, label, left)
        for value, name, colour, y in zip(
            pair,
            names,
            (GREY, accent),
            (middle - thick / 2 - 0.5, middle + thick / 2 + 0.5),
            strict=True,
        ):
            if value is not None:
                canvas.bar(
                    scale(0),
                    scale(value),
                    y,
                    thick,
                    colour,
                    f"{label}, {name}: {value!r}",
                )
                canvas.text(
                    scale(max(value, 0)) + 3,
                    y,
                    written(value) + f" {name}" * (not at),
                    MUTED if colour == GREY else INK,
                )
    canvas.line([(scale(0), 0), (scale(0), len(rows) * pitch)], MUTED, 0.5)
    return canvas.chart(title, note, len(rows) * pitch + 1)


def bullets(
    title: str, note: str, budgets: Sequence[Record], subject: PortfolioTables
) -> Chart:
    """Each budget on a scale of its own: the bar is the figure, against its target, warning level and limit."""
    canvas, pitch = Canvas(), 34.0
    for at, budget in enumerate(budgets):
        y, actual, name = at * pitch + 13, budget["actual"], subject.budget_name(budget)
        levels = {
            key: budget[key]
            for key in ("target", "warn", "limit")
            if budget[key] is not None
        }
        scale = Scale.over([0, actual, *levels.values()], 180, 372, 0.08)
        colour = ALERT if budget["status"] == "breach" else subject.accent
        canvas.label(y + 2, name, 170)
        canvas.bar(scale.start, scale.end, y, 12, FAINT)
        if "warn" in levels:
            canvas.bar(
                scale(levels["warn"]),
                scale(levels.get("limit", scale.high)),
                y,
                12,
                GREY,
            )
        if actual is not None:
            canvas.bar(scale(0), scale(actual), y, 5, colour, f"{name}: {actual!r}")
        if "limit" in levels:
            canvas.bar(
                scale(levels["limit"]) - 0.8, scale(levels["limit"]) + 0.8, y, 16, INK
            )
        if "target" in levels:
            x = scale(levels["target"])
            canvas.area([(x - 3, y - 11), (x + 3, y - 11), (x, y - 5)], INK)
        words = {"target": "▼ target", "warn": "warning", "limit": "limit"}
        canvas.text(
            180,
            y + 13,
            "  ·  ".join(
                f"{words[key]} {subject.budget_figure(budget, level)}"
                for key, level in levels.items()
            ),
            MUTED,
        )
        canvas.text(
            WIDTH - 52,
            y,
            subject.budget_figure(budget, actual),
            anchor="end",
            bold=True,
        )
        if levels.keys() - {"target"}:
            canvas.text(
                WIDTH - 45,
                y,
                STATUS[budget["status"]],
                ALERT if budget["status"] == "breach" else INK,
                bold=budget["status"] != "ok",
            )
    return canvas.chart(title, note, len(budgets) * pitch)
