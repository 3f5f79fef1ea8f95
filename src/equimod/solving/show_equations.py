"""`show`: a problem's rows with their partners, and each row's gap at the start. Nothing is solved."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.compiler.evaluate import Evaluator
from equimod.errors import DataError, ModelError
from equimod.formats.tables.latex import portable
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.language.equations import Row
from equimod.language.formulation import Formulation
from equimod.language.model import listed_name
from equimod.language.notation import Notation, escaped
from equimod.language.relations import EQUAL, FREE, GREATER, LESS, RANGE

_SIGNS = {EQUAL: "=", GREATER: r"\ge", LESS: r"\le", FREE: r"\gtreqless"}
_REVERSED = {GREATER: LESS, LESS: GREATER}
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\usepackage[margin=2cm]{geometry}
\begin{document}"""


@dataclass(frozen=True)
class _Line:
    """A heading, which has only `words`, or a formula with its `name` before it and `words` after it."""

    words: str
    name: str = ""
    formula: str = ""


def latex_document(bodies: list[str]) -> str:
    return portable("\n".join([_PREAMBLE, *bodies, r"\end{document}"]) + "\n")


def _bounded(variable: Any, bounds: tuple[Any, Any], write: Notation) -> str:
    """A variable between such bounds as it has, as in 0 <= x <= 1."""
    name = write(variable)
    lower, upper = bounds
    less, more = (r"\le", r"\ge") if write.latex else ("<=", ">=")
    if lower is not None and upper is not None:
        return f"{write(lower)} {less} {name} {less} {write(upper)}"
    if lower is not None:
        return f"{name} {more} {write(lower)}"
    return name if upper is None else f"{name} {less} {write(upper)}"


def _partner(variable: Any, stated: tuple[Any, Any] | None, write: Notation) -> str:
    """A row's variable, with the bounds that its pair has `stated`, or else with its own.

    If it has both and they differ, its own follow as mere limits.
    """
    lower, upper = variable.bounds
    if variable.fixed or (lower is not None and lower == upper):
        level = variable.value if variable.fixed else lower
        return f"{write(variable)} = {write(level)}"
    own = _bounded(variable, variable.bounds, write)
    paired = own if stated is None else _bounded(variable, stated, write)
    if own in (paired, write(variable)):
        return paired
    limited_to = r",\ \text{limited to}\ " if write.latex else ", limited to "
    return paired + limited_to + own


def _relation(row: Row, write: Notation) -> str:
    """A row that is paired the other way round is shown so."""
    left, right = row.sides
    if row.sense == RANGE:
        lower, upper = row.limits
        less = r"\le" if write.latex else "<="
        return f"{write(lower)} {less} {write(left)} {less} {write(upper)}"
    sense = _REVERSED.get(row.sense, row.sense) if row.negated else row.sense
    sign = _SIGNS[sense] if write.latex else sense
    return f"{write(left)} {sign} {write(right)}"


def _formula(formulation: Formulation, k: int, write: Notation) -> str:
    """Row k of the formulation, with its partner if it has one."""
    relation = _relation(formulation.rows[k], write)
    partner = formulation.partners[k]
    if partner is None:
        return relation
    complements = r" \quad\perp\quad " if write.latex else "   with "
    return relation + complements + _partner(partner, formulation.pair_bounds.get(k), write)


def _gap_in_words(row: Row, evaluate: Evaluator) -> str:
    left, right = map(evaluate, row.sides)
    gap = left - right + 0.0
    return "undefined at the start" if math.isnan(gap) else f"left - right = {gap:.6g}"


def _equation_lines(formulation: Formulation, evaluate: Evaluator, most: int, write: Notation) -> Iterator[_Line]:
    """For each equation, a heading and up to `most` of its rows."""
    equations: dict[int, list[int]] = {}
    for k, row in enumerate(formulation.rows):
        equations.setdefault(id(row.symbol), []).append(k)
    for places in equations.values():
        symbol = formulation.rows[places[0]].symbol
        heading = listed_name(symbol)
        if symbol.doc:
            heading += f": {symbol.doc}"
        if len(places) > most:
            heading += f" (the first {most} of {len(places):,} rows)"
        yield _Line(heading)
        for k in places[:most]:
            row = formulation.rows[k]
            yield _Line(_gap_in_words(row, evaluate), row.name, _formula(formulation, k, write))


def _definition_lines(evaluate: Evaluator, most: int, write: Notation) -> Iterator[_Line]:
    """The named expressions that have been written so far, with up to `most` entries of each."""
    if write.named:
        yield _Line("where")
    counts: Counter[int] = Counter()
    done = 0
    while done < len(write.named):  # writing one may name more
        named = list(write.named.values())[done]
        done += 1
        symbol = named.parent_component()
        counts[id(symbol)] += 1
        if counts[id(symbol)] > most:
            continue
        words = f"at the start {evaluate(named):.6g}"
        if symbol.doc:
            words = f"{symbol.doc}; {words}"
        yield _Line(words, formula=f"{write(named)} = {write(named.args[0])}")


def _lines(formulation: Formulation, evaluate: Evaluator, most: int, write: Notation) -> Iterator[_Line]:
    if formulation.objective is not None:
        words = f"at the start {evaluate(formulation.objective):.6g}"
        direction = "maximise" if formulation.maximize else "minimise"
        yield _Line(words, direction, write(formulation.objective))
    yield from _equation_lines(formulation, evaluate, most, write)
    yield from _definition_lines(evaluate, most, write)


class Shown:
    """`print` gives text, and a notebook sets it in type. The gaps are those of the moment at which it was made."""

    def __init__(self, name: str, formulation: Formulation, evaluate: Evaluator, rows: int) -> None:
        self._title = f"{name} ({formulation.type or 'Pyomo model'})"
        self._text = list(_lines(formulation, evaluate, rows, Notation(latex=False)))
        self._latex = list(_lines(formulation, evaluate, rows, Notation(latex=True)))

    def __repr__(self) -> str:
        parts = [self._title]
        for line in self._text:
            if line.formula:
                name = f"{line.name}..  " if line.name else ""
                parts.append(f"  {name}{line.formula}   ({line.words})")
            else:
                parts.append(f"\n---- {line.words}")
        return "\n".join(parts) + "\n"

    def latex(self, document: bool = True) -> str:
        """A whole document, or only its body, which needs amsmath and amssymb."""
        parts = [rf"\section*{{{escaped(self._title)}}}", r"{\raggedright\setlength{\parskip}{0.6ex}"]
        for line in self._latex:
            words = escaped(line.words)
            if line.formula:
                name = rf"\textsf{{{escaped(line.name)}}}\quad" if line.name else ""
                parts.append(rf"\hangindent=3em {name} ${line.formula}$ \quad\mbox{{\footnotesize({words})}}\par")
            else:
                parts.append(rf"\subsubsection*{{{words}}}")
        body = "\n".join([*parts, "}"])
        return latex_document([body]) if document else portable(body)

    def _repr_markdown_(self) -> str:
        parts = [f"**`{self._title}`**"]
        for line in self._latex:
            if line.formula:
                name = f"`{line.name}` " if line.name else ""
                parts.append(f"{name}${line.formula}$ ({line.words})")
            else:
                parts.append(f"**`{line.words}`**")
        return "\n\n".join(parts)


def show(problem: Any, *, rows: int = 3) -> Shown:
    """The first `rows` of each equation, derived ones too, with their partners and their gaps at the start."""
    if rows < 1:
        raise DataError(f"rows is how many of each equation to show, 1 or more, and not {rows}")
    compiled = compile_problem(problem)
    evaluate = Evaluator()
    # A problem that breaks the matching rules is the one that most needs reading.
    with np.errstate(all="ignore"), contextlib.suppress(ModelError):
        instance = Instance(compiled)
        evaluate = instance.evaluator(instance.start)
    return Shown(compiled.name, compiled.formulation, evaluate, rows)
