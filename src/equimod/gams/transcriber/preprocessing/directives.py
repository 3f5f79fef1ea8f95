"""The dollar control options that are passed over, those that are refused, and GAMS's named constants."""

from equimod.gams.tools.workspace import INFO_FILE

SWITCHES = frozenset("eolcom inline nestcom delim dotl multi multir eps undf global macro recurse margin".split())
"""The options `$onNAME` and `$offNAME` that change how a program is read."""

_IDLE_SWITCHES = """listing symxref symlist uellist uelxref dollar digit empty upper include warning order log uni
    externalinput externaloutput verbatim strictsingleton troll checkerrorlevel"""
HARMLESS = {
    *(state + name for name in _IDLE_SWITCHES.split() for state in ("on", "off")),
    *"stitle eject single double lines hidden remark log stars show setddlist offend offembedded version".split(),
    *"clearerror clearerrors maxgoto warning debug expose hide protect purge prefixpath".split(),
    *"offdomainviolation offimplicitassign onimplicitassign offtext".split(),
}
"""The options that change no result, and are passed over."""

NO_PROGRAMS = "equimod runs no other program. Run it yourself, put the data that it makes in a file, and remove this."
REFUSED = {
    "model": ("$model outside $ontext and $offtext", "Put the MPSGE model between those two."),
    "onend": ("$onend", "Write loop(...) and if(...) with brackets."),
    "funclibin": ("a library of extrinsic functions", "Write the function out, or compute it in the runner."),
    "calltool": ("$calltool", NO_PROGRAMS),
    "declareandload": ("$declareandload", "Declare the symbols, and $load them."),
}
"""For each option that is not supported, what the error calls it, and the advice."""


def _numbered(group: str, names: str, *, first: int) -> dict[str, str]:
    """Constants such as `modelstat.optimal`, numbered in turn. Names that are joined by | share a number."""
    constants = {}
    for number, synonyms in enumerate(names.split(), first):
        for name in synonyms.split("|"):
            constants[f"{group}.{name}"] = str(number)
    return constants


_MODELSTAT = """optimal locallyoptimal unbounded infeasible locallyinfeasible intermediateinfeasible
    feasiblesolution|intermediatenonoptimal integersolution intermediatenoninteger integerinfeasible licensingproblem
    errorunknown errornosolution nosolutionreturned solvedunique solved solvedsingular unboundednosolution
    infeasiblenosolution"""
_SOLVESTAT = """normalcompletion iterationinterrupt resourceinterrupt terminatedbysolver evaluationinterrupt
    capabilityproblems licensingproblems userinterrupt setupfailure solverfailure internalsolverfailure
    solveprocessingskipped systemfailure"""
_SOLVELINK = "chainscript callscript callmodule asyncgrid asyncsimulate loadlibrary asyncthreads threadssimulate"
_MODEL_TYPES = "lp mip rmip nlp mcp mpec cns dnlp rminlp minlp qcp miqcp rmiqcp emp"

GAMS_VERSION = 400
"""The release whose behaviour is followed where releases differ: 40.0."""
CONSTANTS = {
    **_numbered("modelstat", _MODELSTAT, first=1),
    **_numbered("solvestat", _SOLVESTAT, first=1),
    **_numbered("solvelink", _SOLVELINK, first=0),
    **_numbered("solprint", "off|summary on|report silent|quiet", first=0),
    **_numbered("solveopt", "replace merge clear", first=0),
    **{f"system.{kind}": "default" for kind in _MODEL_TYPES.split()},
    **dict.fromkeys(("gams.wdir", "gams.workdir", "gams.curdir", "gams.scrdir"), "./"),
    **dict.fromkeys(("gams.lo", "gams.logoption", "gams.optfile", "gams.ide", "gams.errorlog"), "0"),
    "emp.info": INFO_FILE,
    "gams.scrext": "dat",
    "system.filesys": "UNIX",
    "system.dirsep": "/",
    "system.platform": "LEX",
    "system.buildcode": "LEG",
    "system.nullfile": "/dev/null",
    "system.redirlog": "> /dev/null",
    "system.tab": "\t",
    "system.gamsversion": str(GAMS_VERSION),
    "system.gamsrelease": f"{GAMS_VERSION / 10}",
    "system.version": "equimod",
}
"""The `%names%` that are the same in every program, in lower case."""


def named_constant(name: str) -> str | None:
    """The value of a named constant, or None. Spaces and hyphens in the name are ignored."""
    return CONSTANTS.get(name.replace(" ", "").replace("-", ""))
