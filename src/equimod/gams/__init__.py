"""GAMS's own way of holding a model, for transcribed models and for those who want it.

Parameters are plain numbers that are zero unless set, sets can be assigned to, variables have `.l`, `.m`, `.lo`,
`.up` and `.fx`, and equations follow the data at every solve.

The names are listed in `api.py`. They load on first use, since the transcriber and the tools in this folder are also
needed by commands that should start without Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from equimod.gams.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        api = import_module("equimod.gams.api")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'equimod.gams' has no attribute {name!r}")
        globals()[name] = found = getattr(api, name)
        return found

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))
