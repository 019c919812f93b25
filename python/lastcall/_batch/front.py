"""What every `solve_table` does with its arguments."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from lastcall._batch.request import People, Request
from lastcall._model.errors import bad_argument
from lastcall._model.limits import Progress, Search
from lastcall._model.result import TableResult
from lastcall._model.rules import RULES
from lastcall._model.solver import Plans, Solver

if TYPE_CHECKING:
    from lastcall._batch.frames import Frame

Function = TypeVar("Function", bound=Callable[..., TableResult])


def takes_rules_of(solver: Solver) -> Callable[[Function], Function]:
    """Shows what `**rules` stands for, to `help` and to editors that inspect."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        defaults = {rule.name: rule.default for rule in solver.rules} | vars(People())
        spelled_out = signature.parameters
        rules = [keyword(n, default=each) for n, each in defaults.items() if n not in spelled_out]
        place = [each.name for each in named].index("gap")
        shown = signature.replace(parameters=[*named[:place], *rules, *named[place:]])
        function.__signature__ = shown  # type: ignore[attr-defined]
        return function

    return decorate


def solve_table(
    solver: Solver,
    frame: Any,
    by: object,
    given: Mapping[str, Any],
    rules: Mapping[str, Any],
    search: Search,
    progress: Progress | None,
    explain: "Callable[[Frame, Plans], None] | None" = None,
) -> TableResult:
    """Plans `frame`. The solver's own arguments are `given` by their names in a table.

    `explain` is shown the plans of a frame that is in memory.
    """
    run = search.start(progress)
    rules = dict(rules)
    people = People(**{name: rules.pop(name) for name in vars(People()).keys() & rules.keys()})
    _refuse_others(solver, rules)
    keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    # Frames need narwhals, which `import lastcall` should not wait for.
    from lastcall._batch.frames import Frame

    request = Request(solver, keys, {**given, **rules}, people)
    if not is_dask(frame):
        return Frame(frame, request).solve(run, explain)
    if progress is not None:
        raise bad_argument("progress", "cannot follow a Dask frame; use Dask's dashboard")
    from lastcall._batch.lazy import solve_lazily

    # A worker already runs as many tasks at once as it has cores.
    return solve_lazily(frame, request, replace(search, threads=search.threads or 1))


def column_names(frame: Any) -> list[Any]:
    from lastcall._batch.columns import as_frame

    return as_frame(frame._meta if is_dask(frame) else frame).columns


def is_dask(frame: object) -> bool:
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(frame, dask.DataFrame)


def _refuse_others(solver: Solver, rules: Mapping[str, Any]) -> None:
    """Refuses a keyword that is no rule, and a rule that `solver` would have to ignore."""
    honoured = [rule.name for rule in solver.rules]
    defaults = {rule.name: rule.default for rule in RULES}
    for name, given in rules.items():
        if name in honoured:
            continue
        if name not in defaults:
            raise TypeError(f"{solver.name}() got an unexpected keyword argument {name!r}")
        # A rule at its default asks for nothing, so one set of options can serve every solver.
        if not (isinstance(given, int | float | None) and given == defaults[name]):
            problem = f"cannot be honoured by {solver.name}, whose rules are: {', '.join(honoured)}"
            raise bad_argument(name, problem)
