"""Which solver the keywords of a table, or the flags of a command, ask for."""

from collections.abc import Callable, Mapping
from typing import Any

from lastcall._model import checks, rules
from lastcall._model.errors import InputError
from lastcall._model.solver import Solver
from lastcall._solvers.bulk import BULK
from lastcall._solvers.day import DAY
from lastcall._solvers.joint import JOINT
from lastcall._solvers.pricing import DEMAND, PARAMETERS, PRICING, Kind
from lastcall._solvers.rounds import ROUNDS
from lastcall._solvers.schedule import ORDER, SCHEDULE, Schedule
from lastcall._solvers.single import SINGLE

OPTIONS = {
    option.table_name: option
    for solver in (JOINT, BULK, ROUNDS, *PRICING.values())
    for option in solver.options
    if option is not solver.key
} | {option.name: option for option in (ORDER, rules.MAX_WINS)}
"""Every option of any solver, by its name in a table."""
CHOOSING = ("quantity", "rounds", "demand", "deadline")
"""The options that choose the solver, unless they are None."""
OF_TIME = (
    "deadline",
    "every",
    "delays",
    "expires_after",
    "now",
    "timezone",
    "log",
    "features",
    "sale",
)
"""The further keywords of a timetable. The first asks for one."""


def solver_for(
    given: Mapping[str, Any], has_column: Callable[[Any], bool], spell: Callable[[str], str] = str
) -> Solver:
    """The solver for the `given` options. One that it would have to ignore is refused.

    `spell` turns the name of an option into what the user would type.
    """

    def refusal(name: str, problem: str) -> InputError:
        return InputError(f"{spell(name)} {problem}", argument=name, problem=problem)

    solver: Solver
    match [name for name in CHOOSING if name in given]:
        case []:
            solver = SINGLE if given.get("max_per_customer") is None else JOINT
            problem = "does not apply to a plain sale"
        case ["quantity"]:
            solver, problem = BULK, f"cannot be used with {spell('quantity')}"
        case ["rounds"]:
            solver, problem = ROUNDS, f"cannot be used with {spell('rounds')}"
        case ["deadline"]:
            solver, problem = timetables_for(given), f"cannot be used with {spell('deadline')}"
        case ["demand"]:
            kind = _kind_of_demand(given, has_column, refusal)
            solver, problem = PRICING[kind], f"does not apply to {kind} demand"
        case several:
            raise refusal(several[0], f"cannot be used with {spell(several[1])}")
    taken = {option.table_name for option in solver.options}
    for name, option in OPTIONS.items():
        if name not in taken and option.is_set(given.get(name)):
            raise refusal(name, problem)
    for name in () if isinstance(solver, Schedule) else OF_TIME:
        if given.get(name) is not None:
            raise refusal(name, f"is for a timetable, so it needs {spell('deadline')}")
    return solver


def timetables_for(given: Mapping[str, Any]) -> Schedule:
    return DAY if rules.are_shared(given) else SCHEDULE


def _kind_of_demand(
    given: Mapping[str, Any],
    has_column: Callable[[Any], bool],
    refusal: Callable[[str, str], InputError],
) -> Kind:
    """The kind that was asked for, or else the one whose columns the table has."""
    needs = {kind: [each.name for each in inputs] for kind, inputs in PARAMETERS.items()}
    columns = {name: given.get(name, name) for names in needs.values() for name in names}
    for name, column in columns.items():
        checks.check_name(name, column)
    if given["demand"] is not None:
        asked: Kind = DEMAND.check(given["demand"], None)
        return asked

    renamed = {name for name, column in columns.items() if column != name}
    present = {name for name, column in columns.items() if has_column(column)}
    kinds = (
        [kind for kind, names in needs.items() if renamed.intersection(names)]
        or [kind for kind, names in needs.items() if present.issuperset(names)]
        # With only part of one kind, the error about the missing column says most.
        or [kind for kind, names in needs.items() if present.intersection(names)][:1]
    )
    if len(kinds) > 1:
        raise refusal("demand", f"must be given, since it could be {' or '.join(kinds)} demand")
    if not kinds:
        choices = "; ".join(f"{' and '.join(names)} ({kind})" for kind, names in needs.items())
        problem = f"has no columns of demand. It needs one of: {choices}"
        advice = "Options of the same names choose other columns"
        raise InputError(f"the table {problem}. {advice}.", argument="frame", problem=problem)
    return kinds[0]
