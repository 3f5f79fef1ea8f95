"""The lines of a program, with comments set apart, `%names%` filled in, and the dollar control options carried out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from equimod.tables.text import read_text
from equimod.transcriber import directives
from equimod.transcriber.constants import constant
from equimod.transcriber.includes import find_included
from equimod.transcriber.tree import Place, Program

MAX_BYTES, MAX_LINES, MAX_WIDTH, MAX_INCLUDES, MAX_INCLUDE_DEPTH = 20_000_000, 500_000, 80_000, 2_000, 20

_DIRECTIVE = re.compile(r"(?:\$|\s*\$\$)\s*([A-Za-z]+)(?:\.\w+)?(.*)")
_WORD = r"""(?:"[^"]*"|'[^']*'|[^\s"'=])"""
_ECHO = re.compile(r">>?\s*(\S+|\"[^\"]*\")\s*$")


@dataclass(frozen=True)
class Line:
    text: str
    place: Place
    comments: list[str]
    """Those on it, and those since the line before."""
    switches: frozenset[str]
    """Which of delim, dotl and multi are on."""


@dataclass
class _File:
    path: Path
    texts: list[str]
    arguments: list[str]
    at: int = 0
    open_choices: list[Place] = field(default_factory=list)

    @property
    def place(self) -> Place:
        return Place(str(self.path), self.at)


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] in "'\"" else word


class LineReader:
    def __init__(self, program: Program, path: Path, allowed: Sequence[Path], values: Mapping[str, str]) -> None:
        self.lines: list[Line] = []
        self.files = [path]
        self._program, self._home = program, path.parent
        self._allowed = [folder.resolve() for folder in (path.parent, *allowed)]
        self._values = {name.lower(): value for name, value in values.items()}
        self._stack: list[_File] = []
        self._comments: list[str] = []
        self._switches: frozenset[str] = frozenset()
        self._marks = {"line": "*", "eol": "!!", "open": "/*", "close": "*/"}
        self._columns, self._inside_comment, self._echoed = (0, MAX_WIDTH), False, set[str]()
        self._lines_seen = self._characters = 0
        self._open(path, [])
        while self._stack:
            if (text := self._next()) is None:
                if self._stack[-1].open_choices:
                    raise self._stack[-1].open_choices[-1].error("this $ifthen has no $endif")
                self._stack.pop()
            else:
                self._take(text, self._stack[-1].place)

    def _open(self, path: Path, arguments: list[str]) -> None:
        self._stack.append(_File(path, read_text(path, MAX_BYTES, lenient=True).split("\n"), arguments))

    def _next(self) -> str | None:
        file = self._stack[-1]
        if file.at == len(file.texts):
            return None
        file.at += 1
        text = file.texts[file.at - 1]
        self._lines_seen, self._characters = self._lines_seen + 1, self._characters + len(text)
        if self._lines_seen > MAX_LINES or self._characters > MAX_BYTES or len(text) > MAX_WIDTH:
            raise file.place.error(
                f"a program, with what it includes or repeats, can have {MAX_LINES:,} lines of {MAX_WIDTH:,} "
                f"characters, and {MAX_BYTES / 1e6:.0f} MB"
            )
        return text

    def _skip_to(self, pattern: str, place: Place, missing: str = "") -> list[str]:
        passed: list[str] = []
        while (text := self._next()) is not None:
            if re.match(rf"(?:\$|\s*\$\$)\s*{pattern}", text, re.IGNORECASE):
                return passed
            passed.append(text)
        if missing:
            raise place.error(f"there is no ${missing} after this line")
        return passed

    def _filled(self, text: str, place: Place) -> str:
        """A name that is not set stays as it is, as in GAMS."""
        arguments, room = self._stack[-1].arguments, MAX_WIDTH

        def value(found: re.Match[str]) -> str:
            nonlocal room
            if found[1]:
                new = "".join(arguments[int(found[1]) - 1 : int(found[1])]) if arguments else found[0]
            else:
                name = found[2].lower()
                unset = "" if re.match(r"gams\.user\d$", name) else found[0]
                new = self._values.get(name, directives.CONSTANTS.get(name, unset))
            if (room := room - len(new)) < 0:
                raise place.error(f"with its %names% filled in, the line has more than {MAX_WIDTH:,} characters")
            self._characters += len(new)
            return new

        return re.sub(r"%([1-9])(?!\d)|%([A-Za-z]\w{0,63}(?:\.[\w -]{1,40})?)%", value, text) if "%" in text else text

    def _without_comments(self, text: str) -> str:
        """An inline comment becomes blanks, so that a table's columns stay where they are."""
        marks = [self._marks[name] for name, on in (("eol", "eolcom"), ("open", "inline")) if on in self._switches]
        at, pattern = 0, re.compile("|".join([*map(re.escape, marks), r""""[^"]*"|(?<!\w)'[^']*'"""]))
        while marks or self._inside_comment:
            if self._inside_comment:
                end = text.find(self._marks["close"], at)
                self._inside_comment, end = end < 0, len(text) if end < 0 else end + len(self._marks["close"])
                text, at = text[:at] + " " * (end - at) + text[end:], end
            if not (found := pattern.search(text, at)):
                break
            if "eolcom" in self._switches and found[0] == self._marks["eol"]:
                self._comments.append(text[found.end() :])
                return text[: found.start()]
            self._inside_comment = found[0] in marks
            at = found.start() if self._inside_comment else found.end()
        return text

    def _take(self, text: str | None, place: Place) -> None:
        if text and text.startswith(self._marks["line"]) and not self._inside_comment:
            self._comments.append(text.strip(self._marks["line"] + " \t"))
            return
        text = self._filled(text or "", place)
        while text is not None and not self._inside_comment and (found := _DIRECTIVE.match(text)):
            text = self._directive(found[1].lower(), found[2], place)
        if text is not None:
            first, last = self._columns
            text = self._without_comments((" " * first + text.expandtabs(8)[first:last]).replace("\u00a0", " "))
            if text.strip():
                self.lines.append(Line(text.rstrip(), place, self._comments, self._switches))
                self._comments = []

    def _holds(self, word: str, rest: str, place: Place) -> tuple[bool, str]:
        """The test of `$if` and its kin, and what follows it."""
        negated = re.match(r"not\s+", rest, re.IGNORECASE)
        rest = rest[negated.end() :] if negated else rest
        if word.endswith("e"):
            test, rest = [*rest.split(None, 1), "", ""][:2]
            holds = bool(constant(_unquoted(test), place))
        elif found := re.match(rf"(set|setglobal|setlocal|exist)\s+({_WORD}+)", rest, re.IGNORECASE):
            name, rest = _unquoted(found[2]), rest[found.end() :]
            is_file = found[1].lower() == "exist"
            holds = self._find(name, place) is not None if is_file else name.lower() in self._values
        elif found := re.match(r"(errorfree)\b|solver\s+\w+", rest, re.IGNORECASE):
            holds, rest = bool(found[1]), rest[found.end() :]
        elif found := re.match(rf"({_WORD}*)\s*==\s*({_WORD}*)", rest):
            a, b, rest = _unquoted(found[1]), _unquoted(found[2]), rest[found.end() :]
            holds = a.lower() == b.lower() if word.endswith("i") else a == b
        else:
            raise place.uncovered(f"the test ${word} {rest[:30]}", "Keep the lines that apply, and remove the test.")
        return holds != bool(negated), rest.strip()

    def _skip_branch(self, place: Place, taken: bool) -> None:
        """To the first branch of an `$ifthen` that holds, or to its end if one has been `taken`."""
        depth = 0
        while (text := self._next()) is not None:
            found = _DIRECTIVE.match(text)
            word, here = found[1].lower() if found else "", self._stack[-1].place
            depth += word.startswith("ifthen") - (word == "endif")
            if depth < 0:
                self._stack[-1].open_choices.pop()
                return
            is_branch = not (depth or taken) and word.startswith("else")
            if (
                found
                and is_branch
                and (word == "else" or self._holds(word, self._filled(found[2], here).strip(), here)[0])
            ):
                return
        raise place.error("this $ifthen has no $endif")

    def _find(self, name: str, place: Place) -> Path | None:
        return find_included(name, place, [self._home, self._stack[-1].path.parent], self._allowed)

    def _include(self, word: str, rest: str, place: Place) -> None:
        words = re.findall(r""""[^"]*"|'[^']*'|\S+""", rest) if word == "batinclude" else [rest.rstrip("; ")]
        name, *arguments = map(_unquoted, words or [""])
        if name.lower() in self._echoed:
            raise place.uncovered(f"including {name}, which the program itself writes,", "Put its text in its place.")
        if (path := self._find(name, place)) is None:
            if name.lower().endswith(".gen"):
                raise place.uncovered(*directives.REFUSED["model"])
            raise place.error(f"there is no file {name!r} to include in {self._home}")
        if cycle := [k for k, file in enumerate(self._stack) if file.path.resolve() == path.resolve()]:
            raise place.error(
                f"the includes form a cycle: {', '.join(f.path.name for f in self._stack[cycle[0] :])}, {name}"
            )
        if len(self._stack) > MAX_INCLUDE_DEPTH or len(self.files) > MAX_INCLUDES:
            raise place.error(f"a program can have {MAX_INCLUDES:,} includes, nested {MAX_INCLUDE_DEPTH} deep")
        self.files.append(path)
        self._open(path, [*arguments, ""] if word == "batinclude" else [])

    def _text_block(self, place: Place) -> None:
        texts = self._skip_to("offtext", place)
        if any(re.match(r"\s*\$model\s*:", text, re.IGNORECASE) for text in texts):
            raise place.uncovered(*directives.REFUSED["model"])
        if self.lines or self._program.description:
            self._comments += texts
        else:
            self._program.description = texts

    def _setting(self, word: str, words: list[str], place: Place) -> bool:
        """Carry out an option that changes how lines are read, if it is one, and take its arguments off `words`."""
        state, switch = (word[:2], word[2:]) if word.startswith("on") else (word[:3], word[3:])
        if state in ("on", "off") and switch in ("eolcom", "inline", "delim", "dotl", "multi"):
            self._switches = self._switches | {switch} if state == "on" else self._switches - {switch}
        elif marks := {"comment": ["line"], "eolcom": ["eol"], "inlinecom": ["open", "close"]}.get(word):
            if len(words) < len(marks):
                raise place.error(f"${word} needs the characters that mark a comment")
            self._marks |= {name: words.pop(0) for name in marks}
            self._switches |= {word.replace("inlinecom", "inline")}
        elif word in ("mincol", "maxcol") and words and re.fullmatch("[1-9][0-9]{0,3}", words[0]):
            number = int(words.pop(0))
            self._columns = (number - 1, self._columns[1]) if word == "mincol" else (self._columns[0], number)
        else:
            return word.startswith(("on", "off")) and word in directives.HARMLESS
        return True

    def _directive(self, word: str, rest: str, place: Place) -> str | None:
        """Carry out one option, and give what is left of the line to be read."""
        file, rest, words = self._stack[-1], rest.strip(), rest.split()
        if self._setting(word, words, place):
            known = words and re.match(r"\$?(on|off|[a-z]+com$|[a-z]+col$|single|double|eject)", words[0].lower())
            return "$" + " ".join(words).lstrip("$") if known else None
        rest = rest if word == "title" else self._without_comments(rest).strip()
        name, value = [*re.split(r"\s+|\s*=\s*", rest, maxsplit=1), ""][:2]
        if word in ("if", "ifi", "ife"):
            holds, rest = self._holds(word, rest, place)
            rest = rest or self._filled(self._next() or "", place)
            return rest if holds else None
        if word.startswith("ifthen"):
            file.open_choices.append(place)
            if not self._holds(word, rest, place)[0]:
                self._skip_branch(place, taken=False)
        elif word.startswith("else") or word == "endif":
            if not file.open_choices:
                raise place.error(f"this ${word} has no $ifthen")
            if word == "endif":
                file.open_choices.pop()
            else:
                self._skip_branch(place, taken=True)
        elif word in ("set", "setglobal", "setlocal"):
            self._values[name.lower()] = _unquoted(value)
        elif word in ("eval", "evalglobal", "evallocal"):
            self._values[name.lower()] = f"{constant(_unquoted(value), place):.15g}"
        elif word in ("drop", "dropglobal", "droplocal"):
            self._values.pop(name.lower(), None)
        elif word in ("include", "batinclude"):
            self._include(word, rest, place)
        elif word == "ontext":
            self._text_block(place)
        elif word == "title":
            self._program.title = self._program.title or _unquoted(rest)
        elif word == "goto":
            file.at, file.open_choices, self._lines_seen = 0, [], self._lines_seen + 100  # an endless loop ends soon
            self._skip_to(rf"label\s+{re.escape(name)}\s*$", place, f"label {name}")
        elif word in ("exit", "stop"):
            for each in self._stack if word == "stop" else [file]:
                each.at, each.open_choices = len(each.texts), []
        elif word in ("abort", "error"):
            raise place.error(f"the program stops itself with ${word}: {rest[:200]}")
        elif word.startswith(("onecho", "onput", "echo")) or word in directives.ONLY_WRITE:
            self._program.leave_out(f"${word}", place)
            self._echoed.update(_unquoted(target).lower() for target in _ECHO.findall(rest[-300:]))
            if word.startswith("on"):
                self._skip_to("offecho" if "echo" in word else "offput", place, "offecho or $offput")
        elif word in directives.REFUSED:
            reads_data = re.search(r"gdx|xls", rest, re.IGNORECASE) and word in ("call", "libinclude")
            construct, advice = directives.EXCEL if reads_data else directives.REFUSED[word]
            if word == "sysinclude" and "mpsge" in rest.lower():
                construct, advice = directives.REFUSED["model"]
            raise place.uncovered(f"${word} ({construct})", advice)
        elif word not in directives.HARMLESS and word != "label":
            raise place.uncovered(f"${word[:40]}", "Remove it if the model does not depend on it.")
        return None
