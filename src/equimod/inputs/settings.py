"""Changes to single numbers of the data: `eta=1.2`, `c[firm1]=12`, `distance[BILOXI,DENVER]=4`."""

import csv
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from equimod.errors import DataError
from equimod.formats.tables.numbers import parse_number
from equimod.formats.text import key

_TARGET = re.compile(r"\s*([^\[\]()]+?)\s*(?:\[(.*)\]|\((.*)\))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Target:
    """A scalar, or cells of a column or a table. The label * stands for every label."""

    text: str
    name: str
    labels: tuple[str, ...]
    """The name and the labels are both normalised by `key`."""

    @staticmethod
    def parse(text: str) -> "Target":
        if not (found := _TARGET.fullmatch(text)):
            raise DataError(f"{text!r} is not a name such as eta, c[firm1] or distance[BILOXI,DENVER]")
        inside = found[2] or found[3] or ""
        quote = "'" if inside.lstrip().startswith("'") else '"'
        labels = next(csv.reader([" ".join(inside.splitlines())], skipinitialspace=True, quotechar=quote), [])
        return Target(text.strip(), key(found[1]), tuple(key(label.strip()) for label in labels))

    @staticmethod
    def of(name: str, index: Iterable[Any]) -> "Target":
        """One cell, whatever characters its labels have."""
        texts = list(map(str, index))
        quoted = ('"' + text.replace('"', '""') + '"' if re.search("[,\"']", text) else text for text in texts)
        return Target(f"{name}[{','.join(quoted)}]" if texts else name, key(name), tuple(map(key, texts)))

    def is_named(self, name: str, table: str) -> bool:
        return self.name in (key(name), key(f"{table}.{name}"))

    def covers(self, other: "Target") -> bool:
        return other.name == self.name and bool(self.among([other.labels]))

    def among(self, indices: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        return [
            index
            for index in indices
            if len(index) == len(self.labels) and all(a in ("*", key(b)) for a, b in zip(self.labels, index))
        ]


def uncovered(settings: Mapping[Target, float], by: Collection[Target]) -> dict[Target, float]:
    """The settings that no target in `by` replaces, as `c[*]` replaces `c[firm1]`."""
    return {target: x for target, x in settings.items() if not any(new.covers(target) for new in by)}


def overridden(settings: Mapping[Target, float], by: Mapping[Target, float]) -> dict[Target, float]:
    return uncovered(settings, by) | dict(by)


def parse_settings(settings: Mapping[str, float | str]) -> dict[Target, float]:
    parsed = {}
    for name, value in settings.items():
        try:
            parsed[Target.parse(name)] = parse_number(value) if isinstance(value, str) else float(value)
        except DataError:
            raise
        except (TypeError, ValueError) as error:
            raise DataError(f"{name}={value}: {error}") from None
    return parsed
