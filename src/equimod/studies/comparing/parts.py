"""A solve or a display that two listings share, and why its figures differ."""

from dataclasses import dataclass, field
from enum import Enum

from equimod.formats.listings.report import SolveReport
from equimod.studies.comparing.differences import Tally


class Cause(Enum):
    """Why a solve's figures differ. The values are for the table of solves."""

    TOLERANCE = "within tolerance"
    OTHER_SOLUTION = "another solution"
    UNKNOWN = "differs"
    OTHER_MODEL = "a different model"


@dataclass
class ComparedPart:
    """One solve or display that both listings have."""

    title: str
    tally: Tally
    ours: SolveReport | None = None
    theirs: SolveReport | None = None
    """Both are None for a display."""
    place: int | None = None
    """Its position among our solves that succeeded, if both did."""
    cause: Cause = Cause.UNKNOWN
    remarks: list[str] = field(default_factory=list)
