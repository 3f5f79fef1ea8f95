"""Which hooks apply to a solve."""

from equimod.general_equilibrium.written_out import WrittenOut
from equimod.instances.hooks import Hooks
from equimod.instances.instance import Instance

_DEFAULT = WrittenOut()
"""A user can write a general equilibrium out row by row, as any MCP or Pyomo model, and it then declares no hooks."""


def hooks_of(instance: Instance) -> tuple[Hooks, ...]:
    """The problem's own, and then the default unless one of them extends it."""
    own: tuple[Hooks, ...] = instance.compiled.formulation.hooks
    return own if any(isinstance(hooks, WrittenOut) for hooks in own) else (*own, _DEFAULT)
