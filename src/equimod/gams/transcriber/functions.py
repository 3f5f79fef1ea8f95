"""GAMS's functions and attributes, and the Python that each function becomes."""

from typing import NamedTuple

MANY = 10_000
"""The maximum number of arguments of a variadic function."""


class Intrinsic(NamedTuple):
    code: str
    """A format string. `{}` stands for all the arguments. `{0}` and `{1}` stand for one each, in brackets if needed.

    Unless it is a call, put brackets around the whole. No argument may come twice, since it could be a random draw.
    """
    least: int = 1
    most: int = 1
    """The minimum and maximum numbers of arguments."""
    of_variables: bool = True
    """Whether its arguments can hold variables, in an equation."""


def _of_data(code: str, least: int = 1, most: int = 1) -> Intrinsic:
    return Intrinsic(code, least, most, of_variables=False)


_UNDER_THEIR_OWN_NAMES = "abs exp log log10 sqrt sin cos tan sinh cosh tanh errorf entropy".split()
_DATE_PARTS = "year month day hour minute second dow leap".split()
DRAWS = ("uniform", "uniformint", "normal")
"""The functions that draw a random number."""

ANY_POWER = "{0} ** {1}"
SQUARE = "{0} ** 2"
"""These two templates need no enclosing brackets, since the writer treats them as powers."""

FUNCTIONS = {
    **{name: Intrinsic(name + "({})") for name in _UNDER_THEIR_OWN_NAMES},
    "arcsin": Intrinsic("asin({})"),
    "arccos": Intrinsic("acos({})"),
    "arctan": Intrinsic("atan({})"),
    **dict.fromkeys(("power", "rpower", "cvpower", "vcpower"), Intrinsic(ANY_POWER, 2, 2)),
    "sqr": Intrinsic(SQUARE),
    "log2": Intrinsic("(log({}) / log(2))"),
    "sigmoid": Intrinsic("(1 / (1 + exp(-{0})))"),
    "logit": Intrinsic("gams.logit({})"),
    "div": Intrinsic("({0} / {1})", 2, 2),
    "centropy": Intrinsic("centropy({})", 2, 3),
    "signpower": Intrinsic("signpower({})", 2, 2),
    "ifthen": Intrinsic("ifthen({})", 3, 3),
    "max": Intrinsic("smax([{}])", 1, MANY),
    "min": Intrinsic("smin([{}])", 1, MANY),
    "poly": Intrinsic("poly({})", 2, MANY),
    "edist": Intrinsic("edist({})", 1, MANY),
    # Of data only
    **{name: _of_data(name + "({})") for name in ("sign", "mapval", "ceil", "floor", "trunc")},
    "round": _of_data("rounded({})", 1, 2),
    "frac": _of_data("mod({}, 1)"),
    "mod": _of_data("mod({})", 2, 2),
    "div0": _of_data("gams.div0({})", 2, 2),
    "arctan2": _of_data("math.atan2({})", 2, 2),
    "gamma": _of_data("math.gamma({})"),
    "loggamma": _of_data("math.lgamma({})"),
    "beta": _of_data("gams.beta({})", 2, 2),
    "fact": _of_data("math.gamma({0} + 1)"),
    "binomial": _of_data("binomial({})", 2, 2),
    **{name: _of_data(name + "(m, {})", 2, 2) for name in DRAWS},
    # Dates and times
    "jdate": _of_data("gams.jdate({})", 3, 3),
    "jtime": _of_data("(({0} * 3600 + {1} * 60 + {2}) / 86400)", 3, 3),
    **{f"g{part}": _of_data(f"gams.date_part({part!r}, {{}})") for part in _DATE_PARTS},
    **dict.fromkeys(("jnow", "jstart"), Intrinsic("gams.jnow()", 0, 0)),
    **dict.fromkeys(("timeelapsed", "timeexec", "timecomp", "timeclose"), Intrinsic("gams.time_elapsed()", 0, 0)),
}
"""The supported functions, by their names in GAMS. docs/architecture.md says how to add one."""

REDUCTIONS = {"sum": "sum", "prod": "math.prod", "smax": "smax", "smin": "smin"}
"""The operations that run over sets."""

SET_ATTRIBUTES = {
    "ord": "{set}.ord({label})",
    "pos": "{set}.ord({label})",
    "off": "({set}.ord({label}) - 1)",
    "first": "({set}.ord({label}) == 1)",
    "last": "({set}.ord({label}) == len({set}))",
    "val": "float({label})",
    "tval": "float({label})",
    "len": "len({label})",
    "rev": "(len({set}) - {set}.ord({label}))",
}
"""The code template for each numeric attribute of a set's current label, such as `t.last`."""

FROM_GAMS = """acos all_of any_of asin atan binomial ceil centropy cos cosh edist either entropy errorf exp floor ifthen
    lag lead log log10 mapval mod negation nonzero normal poly rounded sign signpower sin sinh smax smin sqrt steps sum
    tan tanh trunc truth uniform uniformint EPS INF NA UNDF""".split()
"""What the generated code imports by name from `equimod.gams`."""

NOT_SUPPORTED = frozenset(
    """betareg gammareg logbeta ncpcm ncpf ncpvupow ncpvusin slexp sllog10 slrec sqexp sqlog10 sqrec lsemax lsemin
    randbinomial randlinear randtriangle handlecollect handlestatus handledelete handlesubmit readycollect sleep
    heapsize heapfree heaplimit jobhandle jobstatus jobkill gamsversion gamsrelease licenselevel licensestatus
    numcores bool_and bool_or bool_not bool_xor bool_imp bool_eqv rel_eq rel_ne rel_lt rel_le rel_gt rel_ge
    sand sor""".split()
)
"""GAMS's other functions, which are refused by name."""

RESULT_OPTIONS = ("iterlim", "optcr", "solveopt", "savepoint")
"""Options, and attributes of a model, that can change a result."""
STATUS = """modelstat solvestat objval iterusd resusd numequ numvar numinfes nodusd domusd objest suminfes maxinfes
    meaninfes numnopt numredef numdvar numnz etsolve etsolver etalg resgen number marginals holdfixed""".split()
"""The attributes of a model that report on its last solve."""
FILE_ATTRIBUTES = "ap pc ps pw tm bm case lcase lj nj sj tj lw nw sw tw nd nr nz tf lp errors cc cr ll ws".split()
"""The attributes of a put file."""
