"""The dollar control options that exchange data with files, such as `$gdxin`, `$load`, `$gdxout` and `$call`."""

import re
from dataclasses import dataclass, field
from typing import Any

from equimod.errors import suggestion
from equimod.formats.gdx import symbols as gdx
from equimod.formats.gdx.writing import gdx_bytes
from equimod.gams.tools.commands import ToolCommand
from equimod.gams.tools.workspace import INFO_FILE, MissingFile, with_ending
from equimod.gams.transcriber.loading import Loader, as_records, fill, records_for, take_data
from equimod.gams.transcriber.preprocessing.words import QUOTED, file_name, first_and_others, padded, words_of
from equimod.gams.transcriber.program import RUNS_A_PROGRAM, GamsProgram
from equimod.gams.transcriber.tree import EQUATION, PARAMETER, SET, VARIABLE, DeclaredSymbol, Key, Place

OPTIONS = re.compile("call|hiddencall|gdxin|load(dc)?[mr]?|gdxload|gdxloadall|gdxout|unload|clear|kill")
"""The options that `Exchange.carry_out` handles."""

_ITEM = re.compile(
    r"(?P<name>[A-Za-z]\w*)(?:\.(?P<suffix>\w+))?"
    r"(?:\s*(?P<relation><=|=|<)\s*(?P<name_in_file>[A-Za-z]\w*|\*)(?:\.(?P<suffix_in_file>\w+))?)?"
    r"|[^\s,;]",
    re.ASCII,
)
"""An item of `$load` or `$unload`, such as `a`, `x.l=y.l` or `i<a.dim2`. A stray character matches with no name."""
_MAKE_NO_DATA = "echo cls mkdir md rmdir rd xlstalk msappavail shellexecute gdxviewer start sleep pause".split()
_GDXXRW_KINDS = {SET: "set", PARAMETER: "par", VARIABLE: "var", EQUATION: "equ"}
"""The kinds of symbol that a file can hold, and gdxxrw's word for each."""


def leave_out_command(program: GamsProgram, option: str, text: str, place: Place) -> None:
    """Leave out a call of another program. If that may make a file, remember it, so that no stale one is read."""
    name = ToolCommand.parse(text).program[:40]
    if INFO_FILE in text:
        raise place.uncovered(f"{option} {name} on the file %emp.info%", "Write that file with put or $echo.")
    program.leave_out(f"{option} {name}", place, RUNS_A_PROGRAM)
    if name == "gdxdump":  # it only reads its first file
        text = re.sub(rf"^\W*gdxdump\S*\s+({QUOTED}|\S+)", "gdxdump", text, flags=re.IGNORECASE)
    if name not in _MAKE_NO_DATA or ">" in text:
        program.outside_commands.append((place, text))


def _projected(
    symbol: DeclaredSymbol, source: gdx.Symbol, suffix: str, place: Place, *, from_left: bool
) -> dict[Key, Any]:
    """The members for `$load i < a.dim2`, which are the labels that `a` has at its second index.

    With no suffix, the index is one that the file declares over a set named `i`: the last, or the first if `from_left`.
    """
    if numbered := re.fullmatch(r"dim([1-9]\d?)", suffix):
        positions = [int(numbered[1]) - 1]
    else:
        positions = [k for k, name in enumerate(source.domain) if name.lower() == symbol.name.lower()]
    if symbol.kind != SET or symbol.dimension != 1 or not positions or positions[0] >= source.dimension:
        raise place.error(f"{symbol.name} must be a set of one index, and {source.name}.dimN one of that symbol's")
    symbol.original.domain = symbol.original.domain or (None,)
    position = positions[0] if from_left else positions[-1]
    return {(labels[position],): "" for labels in source.records}


def _symbol_in(file: gdx.Gdx, name: str) -> gdx.Symbol:
    """`*` is the set of all the file's labels."""
    if name == "*":
        return gdx.Symbol("*", gdx.Kind.SET, ("*",), lambda: {(label,): "" for label in file.labels})
    return file.symbol(name)


@dataclass(frozen=True)
class _LoadMode:
    """What a load does to a symbol that has data already, and whether it allows UNDF."""

    replaces: bool
    merges: bool
    takes_undf: bool

    @staticmethod
    def of(option: str, switches: frozenset[str]) -> "_LoadMode":
        """The last letter of `$loadm` or `$loadr` overrules `$onmulti` and `$onmultir`."""
        return _LoadMode(
            replaces=option.endswith("r") or ("multir" in switches and not option.endswith("m")),
            merges=option.endswith("m") or "multi" in switches,
            takes_undf="undf" in switches,
        )


@dataclass
class _Target:
    """The file of a `$gdxout`, which is written when it is closed."""

    name: str
    symbols: list[gdx.Symbol] = field(default_factory=list)


class Exchange:
    def __init__(self, program: GamsProgram) -> None:
        self._program = program
        self._files = program.files
        self.source: gdx.Gdx | None = None
        """The file of the last `$gdxin`."""
        self.error_level = 0
        """The exit code of the last `$call`."""
        self._target: _Target | None = None
        self._failed: dict[str, str] = {}
        """Why an output of `$call` was not made, by its key."""

    def carry_out(self, option: str, text: str, switches: frozenset[str], place: Place) -> None:
        if option in ("call", "hiddencall"):
            self._call(option, text, place)
        elif option == "gdxin":
            self._open_source(text, place)
        elif option in ("gdxload", "gdxloadall"):
            file, names = first_and_others(text)
            self._open_source(file, place)
            if option == "gdxloadall":
                names = [name for name in self._program.symbols if self.source and name in self.source.symbols]
            self._load("load", " ".join(names), switches, place)
        elif option == "gdxout":
            self.close_target()
            if name := file_name(text):
                self._target = _Target(with_ending(name, ".gdx"))
        elif option == "unload":
            self._unload(text, place)
        elif option in ("clear", "kill"):
            for name in re.findall(r"\w+", text):
                symbol = self._symbol(name, place)
                symbol.forget_data()
                symbol.fills = []
        else:
            self._load(option, text, switches, place)

    def _symbol(self, name: str, place: Place) -> DeclaredSymbol:
        symbols = self._program.symbols
        if name.lower() not in symbols:
            advice = suggestion(name, (each.name for each in symbols.values()))
            raise place.error(f"{name} is not declared. {advice}")
        return symbols[name.lower()].original

    def _call(self, option: str, text: str, place: Place) -> None:
        """Emulate the command of a `$call`, if it is one that equimod knows, such as gdxxrw.

        If its input is missing, reading goes on as in GAMS, and an output that is there from before is used.
        """
        command = ToolCommand.parse(text)
        self.error_level = 0
        if not command.is_known:
            leave_out_command(self._program, f"${option}", text, place)
            return
        try:
            if command.converts:
                source, _ = command.file_names(self._files)
                if self._files.has(source):
                    self._program.require_not_made_outside(source, place)
            command.carry_out(self._files)
        except MissingFile as error:
            _, target = command.file_names(self._files)
            self.error_level = 1
            self._failed[self._files.key(target)] = f"{place}: {error}"
            self._program.leave_out(f"${option} {command.program}", place, str(error))

    # Reading

    def _open_source(self, text: str, place: Place) -> None:
        """Open the file of a `$gdxin`. With no name, only close the current one."""
        self.source = None
        name = file_name(text)
        if not name:
            return
        name = with_ending(name, ".gdx")
        cause = self._failed.get(self._files.key(name))
        if cause and not self._files.has(name):
            raise place.error(f"{name} was not made. See {cause}")
        self._program.require_not_made_outside(name, place)
        self.source = self._files.gdx(name)

    def _load(self, option: str, text: str, switches: frozenset[str], place: Place) -> None:
        """`$load`, with dc to check the domains, m to merge and r to replace."""
        if self.source is None:
            raise place.error(f"${option} needs a $gdxin before it")
        loader = Loader(self._program, self.source, place, checks_domains=option.startswith("loaddc"))
        mode = _LoadMode.of(option, switches)
        for item in _ITEM.finditer(text):
            if not item["name"]:
                raise place.error(f"expected the name of a symbol, but found {text[item.start() :][:30]!r}")
            self._load_item(item, loader, mode)

    def _load_item(self, item: re.Match[str], loader: Loader, mode: _LoadMode) -> None:
        """Load one item of a `$load` line, such as `p`, `p=price`, `x.l=x.l` or the projection `i<p`."""
        place = loader.place
        symbol = self._symbol(item["name"], place)
        suffix = (item["suffix"] or "").lower()
        source = _symbol_in(loader.file, item["name_in_file"] or item["name"])
        has_attributes = symbol.kind in (VARIABLE, EQUATION)
        if has_attributes and not suffix:
            symbol.fills += loader.attribute_fills(symbol, source)
            return
        if symbol.kind not in _GDXXRW_KINDS:
            raise place.error(f"{symbol.name} is a {symbol.kind}, which cannot be loaded")

        suffix_in_file = (item["suffix_in_file"] or suffix).lower()
        if item["relation"] in ("<", "<="):
            records = _projected(symbol, source, suffix_in_file, place, from_left=item["relation"] == "<=")
        else:
            records = records_for(symbol, source, suffix_in_file, place)
        records = loader.within_domain(symbol, records)
        if has_attributes:
            symbol.fills.append(fill(self._program, symbol, suffix, records, place))
            return

        if mode.replaces:
            symbol.forget_data()
        if symbol.data is not None and not mode.merges:
            raise place.error(f"{symbol.name} has its data already. Use $loadm to merge, or $loadr to replace.")
        take_data(self._program, symbol, records, place, takes_undf=mode.takes_undf)

    # Writing

    def _unload(self, text: str, place: Place) -> None:
        """Add the symbols of an `$unload` to the `$gdxout` file. With no names, all sets and parameters are added."""
        if self._target is None:
            raise place.error("$unload needs a $gdxout before it")
        chosen = []
        for item in _ITEM.finditer(text):
            symbol = self._symbol(item["name"] or item[0], place)
            chosen.append((symbol, item["name_in_file"] or item["name"]))
        if not chosen:
            chosen = [(each, each.name) for each in self._program.symbols.values() if each.kind in (SET, PARAMETER)]
        for symbol, name_in_file in chosen:
            self._target.symbols.append(as_records(symbol, name_in_file, place))

    def close_target(self) -> None:
        """Write the file of the last `$gdxout`, if it is still open."""
        target = self._target
        if target is not None:
            content = gdx.Gdx(target.name, target.symbols, self._program.labels.values())
            self._files.write(target.name, gdx_bytes(content))
            self._target = None

    def echo(self, name: str, text: str, *, appends: bool) -> None:
        earlier = self._files.earlier(name) if appends else None
        self._files.write(name, (earlier or b"") + text.encode(errors="replace"))

    def spreadsheet_lines(self, tool: str, text: str, place: Place) -> list[str]:
        """The GAMS that does the work of `$libinclude xlimport`, `xldump` or `xlexport`.

        Their arguments are a symbol, a workbook, a range, and perhaps a fourth word that asks for merging.
        """
        item, book, area, merges = padded(words_of(text.rstrip("; ")), 4)
        name = item.partition(".")[0]
        symbol = self._symbol(name, place)
        if symbol.kind not in _GDXXRW_KINDS or not book or re.search("""['"]""", book + area):
            raise place.error(f"{tool} takes a set, parameter, variable or equation, a workbook and a range")
        what = f'{_GDXXRW_KINDS[symbol.kind]}={item} rng="{area}"'
        if tool == "xlimport":
            return [
                f'$call gdxxrw "{book}" o=xllink.gdx {what} dim={symbol.dimension}',
                "$gdxin xllink.gdx",
                f"$load {item}" if merges else f"$loaddc {item}",
                "$gdxin",
                "$call del xllink.gdx",
            ]
        how = ""
        if tool == "xlexport":
            how = "merge" if merges else "clear"
        return [
            f"; execute_unload 'xllink.gdx', {name};",
            f"""execute 'gdxxrw xllink.gdx o="{book}" {what} {how}';""",
            "execute 'del xllink.gdx';",
        ]
