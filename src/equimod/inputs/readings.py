"""What a model has read from its tables, and which of it a setting changes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.text import key
from equimod.inputs.limits import Limits, fault
from equimod.inputs.settings import Target

Index = tuple[Any, ...]


@dataclass
class Reading:
    """Numbers that were read, with the names by which a setting can refer to them."""

    name: str
    table: str
    values: dict[Index, float]
    """The values in the tables, before any setting. One that only a setting gives is NaN, or 0 in a sparse table."""
    limits: Limits
    param: Any = None
    """The mutable Param that holds them, or None if they were read as plain numbers."""
    path: Path | None = None
    short_name: str = ""
    """Another name that it goes by, since no earlier reading has it."""

    def is_named(self, target: Target) -> bool:
        return target.is_named(self.name, self.table) or target.name == key(self.short_name)

    def targets(self, target: Target) -> list[Index]:
        return target.among(self.values) if self.is_named(target) else []

    def require_within_limits(self, target: Target, value: float) -> None:
        if cause := fault(value, self.limits):
            raise DataError(f"{target.text}={value:g}: {self.name} {cause}")

    def setters(self, targets: Iterable[Target]) -> dict[Index, Target]:
        """Which target sets each entry. One that names a label wins over one with a *, and then the later one."""
        ranked = sorted(targets, key=lambda target: -target.labels.count("*"))
        return {index: target for target in ranked for index in self.targets(target)}

    def changed(self, settings: Mapping[Target, float]) -> dict[Index, float]:
        """The entries that these settings change."""
        setters = self.setters(settings)
        for target in dict.fromkeys(setters.values()):
            self.require_within_limits(target, settings[target])
        return {index: settings[target] for index, target in setters.items()}
