"""Labels as LaTeX text. Latin and Greek letters compile under plain pdflatex, and a comment says what others need."""

import re
import unicodedata

_SPECIAL = {char: "\\" + char for char in "&%$#_{}"}
_SPECIAL |= {char: f"{{{char}}}" for char in "[]*"}  # a preceding \\ would take these as its arguments
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}

_AS_LATIN = dict(zip("ALPHA BETA EPSILON ZETA ETA IOTA KAPPA MU NU OMICRON RHO TAU CHI".split(), "ABEZHIKMNOPTX"))
"""The Greek capitals for which TeX has no command."""
_SPELT_OTHERWISE = {"lamda": "lambda", "final sigma": "varsigma", "epsilon": "varepsilon"}
_SYMBOLS = {
    "GREEK PHI SYMBOL": r"\phi",
    "GREEK THETA SYMBOL": r"\vartheta",
    "GREEK LUNATE EPSILON SYMBOL": r"\epsilon",
    "MINUS SIGN": "-",
    "LESS-THAN OR EQUAL TO": r"\le",
    "GREATER-THAN OR EQUAL TO": r"\ge",
    "NOT EQUAL TO": r"\ne",
    "ALMOST EQUAL TO": r"\approx",
    "INFINITY": r"\infty",
    "INCREMENT": r"\Delta",
    "N-ARY SUMMATION": r"\Sigma",
    "PARTIAL DIFFERENTIAL": r"\partial",
    "PRIME": "'",
}
_GREEK_LETTER = re.compile(r"GREEK (SMALL|CAPITAL) LETTER ((?:FINAL )?[A-Z]+)( WITH .*)?")
_ALPHABET = "beta gamma delta epsilon zeta eta theta iota kappa lamda mu nu xi pi rho sigma tau upsilon phi chi psi"
_LETTERS = {"alpha", *_ALPHABET.split(), "omega", "omicron", "final sigma"}

_NEED_T1 = frozenset("ÐðÞþĐđŊŋĄąĘęĮįŲų«»\u2039\u203a\u201a„")
_NOT_IN_ANY_FONT = frozenset("Ħħĸ\u013f\u0140ŉŦŧ\u017f")
_PLAIN_PUNCTUATION = frozenset("\u2013—\u2018\u2019“”†‡•…‰€™→←ȘșȚț")
_LAST_LATIN = "\u017f"
"""The end of Latin Extended-A, which LaTeX reads from UTF-8 by itself."""


def _greek(name: str) -> str | None:
    found = _GREEK_LETTER.fullmatch(name)
    if not found or found[2].lower() not in _LETTERS:
        return None
    letter = _SPELT_OTHERWISE.get(found[2].lower(), found[2].lower())
    if found[1] == "CAPITAL":
        symbol = rf"\mathrm{{{_AS_LATIN[found[2]]}}}" if found[2] in _AS_LATIN else "\\" + letter.capitalize()
    else:
        symbol = "o" if letter == "omicron" else "\\" + letter
    return rf"\acute{{{symbol}}}" if "TONOS" in (found[3] or "") else symbol


def _character(char: str) -> str:
    if char.isascii():
        return char
    name = unicodedata.name(char, "")
    if name.startswith("SUBSCRIPT") and char.isdigit():
        return rf"\ensuremath{{_{unicodedata.digit(char)}}}"
    symbol = _SYMBOLS.get(name) or _greek(name)
    return rf"\ensuremath{{{symbol}}}" if symbol else char


def escaped(text: str) -> str:
    """Escape text for a table cell in LaTeX's text mode."""
    return "".join(_SPECIAL.get(char, char) for char in text)


def _needs(source: str) -> str | None:
    """What this LaTeX needs beyond plain pdflatex, as a sentence."""
    others = {char for char in source if char > _LAST_LATIN or char in _NOT_IN_ANY_FONT} - _PLAIN_PUNCTUATION - _NEED_T1
    if others:
        scripts = sorted({unicodedata.name(char, "other").split()[0] for char in others if char.isalpha()})
        kinds = " and ".join(each if each == "CJK" else each.capitalize() for each in scripts) or "special"
        return rf"For its {kinds} characters, this needs xelatex, \usepackage{{fontspec}} and a font that has them."
    return r"This needs \usepackage[T1]{fontenc} for some of its letters." if _NEED_T1.intersection(source) else None


def portable(source: str) -> str:
    """Replace Greek letters and symbols by commands, and prepend a comment on what any other characters need."""
    if source.isascii():
        return source
    converted = "".join(map(_character, unicodedata.normalize("NFC", source)))
    need = _needs(converted)
    return f"% {need}\n{converted}" if need else converted
