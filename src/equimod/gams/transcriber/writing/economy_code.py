"""Write an MPSGE model as a rule that adds sectors and consumers to a `gams.Economy`.

A block, `$prod:` or `$demand:`, is a head and then entries, each a record with fields such as `q:3`.
A field whose condition is false is as if it were not there, and of those with the same label the
last counts. So each becomes `value if condition else <what the fields before it give>`.
"""

import itertools
from collections.abc import Iterable

from equimod.errors import DataError
from equimod.gams.transcriber import tree
from equimod.gams.transcriber.parsing.mpsge import BY_TEXT, names_a_nest
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.index_code import Controls
from equimod.gams.transcriber.writing.pieces import Origins, looped
from equimod.gams.transcriber.writing.python_code import OR, PRODUCT, Code, call, conditional, guarded, indented, tupled
from equimod.gams.transcriber.writing.text_code import doc_argument

_METHODS = {"i": "input", "o": "output", "d": "demand", "e": "endowment"}
_REPORTS: dict[tuple[str, ...], str] = {
    ("i", "prod"): "demand",
    ("o", "prod"): "supply",
    ("d", "demand"): "demand",
}
"""By the labels of a report's fields, the keyword under which its good is passed."""
_WELFARE_REPORT = ("w",)


def _inside(controls: Controls, lines: list[str]) -> list[str]:
    return looped(controls.loops, guarded(controls.test, lines))


def _keyword(name: str, code: str, *, default: str) -> list[str]:
    """A keyword argument, or none if it would only repeat the default."""
    return [] if code == default else [f"{name}={code}"]


class _RuleWriter:
    """Writes the body of the rule."""

    def __init__(self, write: ExpressionWriter, origins: Origins) -> None:
        self._write = write
        self._origins = origins
        # The rule's own variables.
        self.economy = write.spare("economy")
        self._sector = write.spare("sector")
        self._consumer = write.spare("consumer")

    def body(self, stated: tree.MpsgeModel) -> list[str]:
        lines = []
        for declared in stated.lists:
            if declared.condition and declared.word in ("sectors", "consumers"):
                lines += self._existence(declared)
        for head, *entries in stated.blocks:
            lines += self._block(head, entries)
        for record in stated.reports:
            lines += self._report(record)
        return lines

    def _variable(self, node: tree.Expression | None) -> Code:
        """The code for a variable itself, which may stand only where MPSGE expects one."""
        assert isinstance(node, tree.Reference)
        with self._write.in_an_equation():
            code = self._write.number(node)
        self._write.no_variables = "in a field of MPSGE"
        return code

    def _controls(self, record: tree.Record) -> Controls:
        indices = (*record.variable.indices, *record.spans)
        return self._write.control_where(indices, record.condition, record.variable.place)

    def _if_present(self, field: tree.Field, code: Code, otherwise: str) -> str:
        if field.condition is None:
            return code.text
        return conditional(code, self._write.truth(field.condition).at(OR), otherwise).text

    def _number(self, fields: Iterable[tree.Field], default: str) -> str:
        """The value of the last of the fields that is present."""
        code = default
        for field in fields:
            if field.value is not None:
                code = self._if_present(field, self._write.number(field.value), code)
        return code

    def _nest_name(self, field: tree.Field, place: tree.Place) -> str:
        """A nest is named by a word, by the label of a set, or by the text of a set's member."""
        if field.label == BY_TEXT:
            assert isinstance(field.value, tree.Reference)
            members = self._write.whole(field.value.symbol)
            index = tupled(self._write.labels(field.value.indices, place))
            return f"{self.economy}.text(data, {members}, {index})"
        if field.over:
            return self._write.label(tree.Index(field.over), place)
        return repr(field.label)

    def _endogenous_rate(self, field: tree.Field, later: list[tree.Field]) -> str:
        """The variable of an n:, times any m: that comes before the next n:."""
        until_next = itertools.takewhile(lambda each: each.label != "n", later)
        multiplier = self._number((each for each in until_next if each.label == "m"), "1")
        rate = self._variable(field.value)
        if multiplier != "1":
            rate = Code(f"({multiplier}) * {rate.at(PRODUCT)}", PRODUCT)
        return self._if_present(field, rate, "0")

    def _taxes(self, entry: tree.Record) -> list[str]:
        """The code of an (agent, rate) pair for each t: and n:. The agent is that of the preceding a:."""
        fields = [field for field in entry.fields if field.value is not None]
        taxes = []
        agent = "None"
        for position, field in enumerate(fields):
            if field.label == "a":
                agent = self._if_present(field, self._variable(field.value), agent)
            elif field.label == "t":
                taxes.append(f"({agent}, {self._number([field], '0')})")
            elif field.label == "n":
                taxes.append(f"({agent}, {self._endogenous_rate(field, fields[position + 1 :])})")
        return taxes

    def _entry(self, entry: tree.Record, agent: str) -> list[str]:
        """An input, an output, a demand or an endowment."""
        place = entry.variable.place
        with self._write.nested():
            controls = self._controls(entry)
            nest = "None"
            scale = "1"
            for field in entry.fields:
                if names_a_nest(field):
                    nest = self._if_present(field, Code(self._nest_name(field, place)), nest)
                elif field.label == "r":
                    scale = self._if_present(field, self._variable(field.value), scale)
            price = self._number(entry.valued("p"), "1")
            taxes = ", ".join(self._taxes(entry))
            good = self._variable(entry.variable).text
            quantity = self._number(entry.valued("q"), "1")
        line = call(
            f"{agent}.{_METHODS[entry.word]}",
            good,
            quantity,
            *_keyword("price", price, default="1"),
            *_keyword("nest", nest, default="None"),
            *_keyword("taxes", f"[{taxes}]", default="[]"),
            *_keyword("scale", scale, default="1"),
        )
        return [self._origins.mark(place), *_inside(controls, [line])]

    def _nests(self, head: tree.Record, agent: str) -> list[str]:
        """The lines that declare a block's nests: one for each header field but s: and t:, the top elasticities."""
        by_nest: dict[tuple[str, tree.DeclaredSymbol | None], list[tree.Field]] = {}
        for field in head.fields:
            if field.label not in ("s", "t"):
                by_nest.setdefault((field.label, field.over), []).append(field)
        return [line for fields in by_nest.values() for line in self._nest(fields, agent, head.variable.place)]

    def _nest(self, fields: list[tree.Field], agent: str, place: tree.Place) -> list[str]:
        last = fields[-1]
        indices = (tree.Index(last.over),) if last.over else ()
        with self._write.nested():
            controls = self._write.control(indices, place)
            elasticity = self._number(fields, "0")
            arguments = [self._nest_name(last, place), elasticity]
        if last.under not in ("", "s"):
            arguments.append(f"under={last.under!r}")
        return _inside(controls, [call(f"{agent}.nest", *arguments)])

    def _block(self, head: tree.Record, entries: list[tree.Record]) -> list[str]:
        place = head.variable.place
        is_sector = head.word == "prod"
        if not is_sector and head.valued("t"):
            raise place.error("a consumer has no elasticity of transformation, t:")
        agent = self._sector if is_sector else self._consumer
        method = "sector" if is_sector else "consumer"
        with self._write.nested():
            controls = self._controls(head)
            elasticity = self._number(head.valued("s"), "0")
            transformation = self._number(head.valued("t"), "0")
            creation = call(
                f"{self.economy}.{method}",
                self._variable(head.variable).text,
                *_keyword("elasticity", elasticity, default="0"),
                *_keyword("transformation", transformation, default="0"),
            )
            lines = [f"{agent} = {creation}", *self._nests(head, agent)]
            for entry in entries:
                lines += self._entry(entry, agent)
        return [self._origins.mark(place), *_inside(controls, lines), ""]

    def _existence(self, declared: tree.Record) -> list[str]:
        """The call that restricts a sector or a consumer to the entries that satisfy its declaration's condition."""
        with self._write.nested():
            controls = self._controls(declared)
            entry = self._variable(declared.variable).text
        entries = f"[{entry} {controls.clauses}]" if controls.loops else f"[{entry}] if {controls.test} else []"
        variable = self._write.names.of(declared.variable.symbol)
        return [self._origins.mark(declared.variable.place), f"{self.economy}.only({variable}, {entries})"]

    def _report(self, record: tree.Record) -> list[str]:
        """A variable of `$report:`, which has an agent's welfare, or its demand or supply of a good."""
        place = record.variable.place
        labels = tuple(field.label for field in record.fields)
        is_known = labels == _WELFARE_REPORT or labels in _REPORTS
        if not is_known or any(field.value is None for field in record.fields):
            raise place.error("a report is v: and then w:, or i: or o: with prod:, or d: with demand:")
        with self._write.nested():
            controls = self._controls(record)
            controls.tests += [self._write.truth(field.condition) for field in record.fields if field.condition]
            *goods, agent = (self._variable(field.value).text for field in record.fields)
            arguments = [self._variable(record.variable).text, agent]
        if goods:
            arguments.append(f"{_REPORTS[labels]}={goods[0]}")
        line = call(f"{self.economy}.report", *arguments)
        return [self._origins.mark(place), *_inside(controls, [line])]


def _sets_around_include(
    model: tree.DeclaredSymbol, statements: list[tree.Statement]
) -> list[tree.DeclaredSymbol] | None:
    """The sets of the loops around the model's first .gen include, or None if the statements have no such include."""
    for statement in statements:
        if isinstance(statement, tree.Generate) and statement.model is model:
            return []
        for body in tree.bodies(statement):
            inner = _sets_around_include(model, body)
            if inner is None:
                continue
            if isinstance(statement, tree.Loop):
                return [*tree.sets_among(statement.indices), *inner]
            return inner
    return None


def economy(model: tree.DeclaredSymbol, program: GamsProgram, write: ExpressionWriter, origins: Origins) -> list[str]:
    """The rule, and the problem that it makes with the constraints.

    A block may use a set that only a loop around the model's include controls, as in
    `t:tax(scenario)`. That shows as an error at first. The rule is then written again, with the
    labels of those loops as its arguments.
    """
    stated = model.economy
    assert stated is not None
    writer = _RuleWriter(write, origins)
    labels = []
    with write.nested():
        try:
            body = writer.body(stated)
        except DataError:
            stated.given = _sets_around_include(model, program.statements) or []
            labels = [label for symbol in stated.given for label in write.bind(symbol)]
            body = writer.body(stated)
    names = write.names
    rule = names.rule(model)
    constraints = [
        f"({names.of(member.equation)}, {names.of(member.variable)})"
        for member in model.members or ()
        if member.variable
    ]
    problem = call("gams.Economy", rule, *constraints, *doc_argument(model.text))
    return [
        "",
        f"def {call(rule, 'm', writer.economy, *labels)}:",
        *indented(body),
        "",
        origins.mark(model.place),
        f"{names.of(model)} = {problem}",
    ]
