"""A tape, with the Pyomo objects that its variables and inputs stand for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from equimod.compiler.repeated import Repeated
from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.derivatives.tape import Tape


@dataclass(frozen=True)
class Recording:
    """What `record` returns. It stays valid when parameters change, since they are inputs."""

    tape: Tape
    variables: list[Any]
    numbers: Floats
    """The inputs, with a place left for each of the `parameters`."""
    parameters: list[Any]
    """Mutable parameters, and expressions in nothing else."""
    parameter_places: Indices
    named: list[tuple[Any, Any]]
    """Each named expression, and what it held when it was recorded."""

    @cached_property
    def _parameter_values(self) -> Repeated:
        return Repeated(self.parameters, variables=[])

    def inputs(self) -> Floats:
        """The tape's inputs at the present values of the parameters."""
        inputs = self.numbers.copy()
        inputs[self.parameter_places] = self._parameter_values([])
        return inputs

    def is_current(self) -> bool:
        """Whether no named expression has been given a new definition since."""
        return all(named.args[0] is held for named, held in self.named)
