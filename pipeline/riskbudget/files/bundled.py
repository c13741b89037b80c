"""Where the templates and the example configs are."""

from pathlib import Path


def bundled(name: str) -> Path:
    """Return the folder of that name: inside the wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "bundled" / name
    if installed.is_dir():
        return installed
    checkout = package.parents[1]
    return checkout / name
