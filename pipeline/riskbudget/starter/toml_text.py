"""A draft as TOML. A user's text stays text there, whatever characters it has."""

import datetime as dt
import textwrap
from collections.abc import Iterator

from riskbudget.config.faults import FILL_IN
from riskbudget.starter.draft import Block, Kind, Setting

_WIDTH = 100
_INDENT = "    "
_LAST_SHORT_ESCAPE = 0xFFFF


def as_toml(opening: list[str], blocks: list[Block]) -> str:
    """Return the config: the lines of `opening` as comments, and then each block."""
    lines = [f"# {_printable(line)}" for line in opening]
    for block in blocks:
        lines.append("")
        if block.header:
            lines.append(f"# {block.header}" if block.is_example else block.header)
        for setting in block.settings:
            lines += _lines_of(setting)
    return "\n".join(lines) + "\n"


def assignment(setting: Setting) -> str:
    """Return `key = value`, on one line."""
    value = FILL_IN if setting.is_gap else setting.value
    return f"{setting.key} = {_value(value)}"


def wrapped(text: str, indent: str) -> list[str]:
    """Return the text in lines that each start so, with no control character."""
    return textwrap.wrap(
        _printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _lines_of(setting: Setting) -> Iterator[str]:
    reason = f"{FILL_IN}: {setting.reason}" if setting.is_gap else setting.reason
    yield from wrapped(reason, indent="# ")
    if setting.kind is Kind.REMARK:
        return
    line = assignment(setting)
    if setting.kind in (Kind.EXAMPLE, Kind.OMITTED):
        yield f"# {line}"
    elif len(line) > _WIDTH and isinstance(setting.value, list) and not setting.is_gap:
        yield f"{setting.key} = ["
        yield from _packed([f"{_value(each)}," for each in setting.value])
        yield "]"
    else:
        yield line


def _packed(items: list[str]) -> list[str]:
    """Return a list's items in as few lines as fit, with none of them cut."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) < _WIDTH:
            lines[-1] += f" {item}"
        else:
            lines.append(_INDENT + item)
    return lines


def _value(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int | dt.date):
        return str(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    escaped = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return f'"{_printable(escaped)}"'


def _printable(text: str) -> str:
    """Return the text with TOML's escape for each character that does not print."""
    return "".join(each if each.isprintable() else _escape(each) for each in text)


def _escape(character: str) -> str:
    code = ord(character)
    return f"\\u{code:04X}" if code <= _LAST_SHORT_ESCAPE else f"\\U{code:08X}"
