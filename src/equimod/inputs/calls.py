"""A log of the calls by which a model read its data, so that the same can be read from other tables."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from equimod.inputs.readings import Reading

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Call(NamedTuple):
    method: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    result: Any
    readings: list[Reading]
    """Those that it added."""


def logged(
    method: Callable[Concatenate[Any, _Arguments], _Result],
) -> Callable[Concatenate[Any, _Arguments], _Result]:
    """For a method of `Data`, which has the lists `calls` and `readings`."""

    @wraps(method)
    def logging(data: Any, /, *arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        first = len(data.readings)
        result = method(data, *arguments, **options)
        data.calls.append(Call(method.__name__, arguments, options, result, data.readings[first:]))
        return result

    return logging
