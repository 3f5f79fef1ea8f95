"""The range in which a number of the data makes sense."""

import operator
from typing import Any, TypedDict

_TESTS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}


class Limits(TypedDict, total=False):
    above: float
    at_least: float
    below: float
    at_most: float
    whole: bool
    infinite: bool
    """Whether INF is allowed. By default it is only if the number has no other limit."""
    why: str
    """Added to the message for a number that is out of range."""


def fault(value: float, limits: Limits) -> str | None:
    """A message such as "must be above 0, not -1" for the first limit that the value breaks, or None."""
    if unknown := limits.keys() - Limits.__annotations__.keys():
        raise TypeError(f"unexpected argument {unknown.pop()!r}")
    stated: dict[str, Any] = dict(limits)
    broken = [
        f"{name.replace('_', ' ')} {stated[name]:g}"
        for name, test in _TESTS.items()
        if name in stated and not test(value, stated[name])
    ]
    if value != value or (abs(value) == float("inf") and not limits.get("infinite", not limits)):
        broken.append("a finite number")
    elif limits.get("whole") and not float(value).is_integer():
        broken.append("a whole number")
    if not broken:
        return None
    return f"must be {broken[0]}, not {value:g}" + (f": {limits['why']}" if "why" in limits else "")
