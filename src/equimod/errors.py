"""The errors that a user can cause, and help with misspelt names."""

from collections.abc import Iterable


class EquimodError(Exception):
    """A fault that the message explains in full, so that no traceback is needed."""


class DataError(EquimodError, ValueError):
    """A table, a file or a setting is wrong."""


class ModelError(EquimodError, ValueError):
    """The model breaks a rule of the language, or needs something that equimod does not do."""


def nearest(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `name` is most likely a misspelling of."""
    from difflib import get_close_matches

    by_key = {choice.casefold(): choice for choice in choices}
    found = get_close_matches(name.casefold(), by_key, n=1, cutoff=cutoff)
    return by_key[found[0]] if found else None


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of the choices, or lists them."""
    known = list(dict.fromkeys(choices))
    if match := nearest(name, known):
        return f"Did you mean {match!r}?"
    return f"There are: {some(known, 12)}." if known else "There are none."


def some(names: Iterable[str], limit: int = 6) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - limit:,} more" if len(every) > limit else ""
    return ", ".join(every[:limit]) + more
