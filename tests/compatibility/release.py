"""Where the released surface is kept."""

import tomllib
from pathlib import Path

RELEASE = Path(__file__).parent / "release-1.0.0"
SURFACE = tomllib.loads((RELEASE / "surface.toml").read_text())
