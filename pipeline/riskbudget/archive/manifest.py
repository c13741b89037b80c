"""The manifest of a run folder, and the ledger that chains the runs of an output folder."""

import datetime as dt
import hashlib
import json
import platform
from importlib import metadata
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, Field

from riskbudget.errors import RiskBudgetError
from riskbudget.tables.schema import FORMAT_VERSION
from riskbudget.version import __version__

MANIFEST, LEDGER = "manifest.json", "ledger.json"
RUN_NAME = r"\d{4}-\d\d-\d\d(_r\d+)?"
_LIBRARIES = (
    "numpy",
    "scipy",
    "polars",
    "pyarrow",
    "jinja2",
    "weasyprint",
    "fonttools",
    "xlsxwriter",
    "openpyxl",
)


class DamagedError(RiskBudgetError):
    """Something stored is not as it was sealed."""

    exit_code = 5


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _inside(path: str) -> str:
    if "\\" in path or ":" in path or {"", ".", ".."} & set(path.split("/")):
        raise ValueError("not a path inside the run folder")
    return path


RunName = Annotated[str, Field(pattern=f"^{RUN_NAME}$")]
InnerPath = Annotated[str, AfterValidator(_inside)]


class Sealed(BaseModel):
    """JSON that holds its own checksum, so that an edit shows even in a folder copied alone."""

    format_version: int = FORMAT_VERSION

    def to_bytes(self) -> bytes:
        return _with_checksum(self.model_dump(mode="json"))

    @classmethod
    def from_bytes(cls, data: bytes, name: str) -> Self:
        try:
            content = json.loads(data)
            content.pop("checksum")
            if _with_checksum(content) != data:
                raise DamagedError(f"{name}: changed")
            if content["format_version"] > FORMAT_VERSION:
                raise RiskBudgetError(
                    f"{name} has format version {content['format_version']}. Upgrade riskbudget to read it."
                )
            return cls.model_validate(content)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise DamagedError(f"{name}: changed, and no longer readable") from error


def _with_checksum(content: dict[str, object]) -> bytes:
    checksum = sha256(json.dumps(content).encode())
    return json.dumps(content | {"checksum": checksum}, indent=1).encode() + b"\n"


class StoredFile(BaseModel):
    """An input's file: its name as it was read, and its place in the run folder."""

    name: str
    member: str
    file: InnerPath


class StoredInputs(BaseModel):
    """`files` is keyed by the path in the config."""

    config: StoredFile
    files: dict[str, list[StoredFile]]


class Link(BaseModel):
    run: RunName
    manifest_sha256: str


class StoredEarlier(BaseModel):
    """What the run took from earlier ones. `inputs` are those of `run`, the latest; the tables come from `runs`."""

    run: RunName | None = None
    inputs: StoredInputs | None = None
    runs: list[Link] = []
    tables: dict[str, InnerPath] = {}
    warnings: list[str] = []


class Manifest(Sealed):
    """It holds no clock time and no location, so the same inputs give the same manifest."""

    run: RunName
    as_of: dt.date
    title: str
    fingerprint: str
    restates: RunName | None
    previous: Link | None
    formats: tuple[str, ...]
    versions: dict[str, str]
    portfolios: dict[str, str]
    breaches: int
    warnings: list[str]
    inputs: StoredInputs
    earlier: StoredEarlier
    files: dict[InnerPath, str]


class Entry(Link):
    as_of: dt.date
    title: str
    portfolios: int
    breaches: int
    sealed_at: dt.datetime | None = None

    @classmethod
    def of(
        cls, manifest: Manifest, data: bytes, sealed_at: dt.datetime | None
    ) -> "Entry":
        facts = manifest.model_dump(include={"run", "as_of", "title", "breaches"})
        return cls(
            **facts,
            manifest_sha256=sha256(data),
            portfolios=len(manifest.portfolios),
            sealed_at=sealed_at,
        )


class Ledger(Sealed):
    """The runs in the order of sealing, and the checksums of the index page and the pointer.

    `pending` is written before a run's folder takes its name, so a crash at any point leaves a ledger that explains
    what is on disk.
    """

    runs: list[Entry] = []
    pending: Entry | None = None
    files: dict[InnerPath, str] = {}
    rebuilt_at: dt.datetime | None = None


def versions() -> dict[str, str]:
    own = {
        "riskbudget": __version__,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
    return own | {name: metadata.version(name) for name in _LIBRARIES}
