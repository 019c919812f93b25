"""An option that is declared once reaches tables, Dask, a command and the page."""

from dataclasses import replace

import click
import dask.dataframe as dd
import pandas as pd
import pytest
from click.testing import CliRunner

from lastcall import InputError
from lastcall._cli import flags, options
from lastcall._cli.job import command
from lastcall._model.limits import SearchOptions, limits
from lastcall._model.options import Amount
from lastcall._report import page
from lastcall._report.analysis import Analysis
from lastcall._solvers.bulk import BULK
from lastcall._solvers.pricing import PRICING
from lastcall._solvers.rounds import ROUNDS
from lastcall._solvers.single import SINGLE, Single
from lastcall._tables.frame import Frame
from lastcall._tables.on_dask import solve_lazily
from lastcall._tables.request import Request
from lastcall._tables.results import result_of

RESERVE = Amount("reserve_price", "Whoever would pay less gets no offer.", 0.0)
TABLE = pd.DataFrame(
    {"sale": list("aabb"), "value": [30, 10] * 2, "probability": 0.2, "least": [20, 20, 0, 0]}
)


class WithReserve(Single):
    rules = (*Single.rules, RESERVE)

    def plan(self, sales, run):
        too_low = sales["values"] < sales.arguments.get("reserve_price", 0)
        plain = sales.changed(exclude=too_low | sales.barred, reserve_price=None)
        return replace(SINGLE.plan(plain, run), sales=sales)

    def score(self, sales, offer, run):
        return SINGLE.score(sales.changed(reserve_price=None), offer, run)


SOLVER, SEARCH = WithReserve(), SearchOptions(1e-9, None, None)


def solve_table(frame, **rules):
    request = Request.of(SOLVER, {"by": "sale", **rules})
    if isinstance(frame, dd.DataFrame):
        return solve_lazily(frame, request, SEARCH).offers
    table = Frame(frame, request)
    return result_of(table, table.plan(limits())).offers


@command(*flags.of(*SOLVER.options), options.BY, *options.output(""))
def solve(job):
    click.echo(job.plan(job.read(SOLVER), "").offer.tolist())


@pytest.mark.parametrize(
    ("reserve", "offer"), [(0, [True] * 4), (20, [True, False] * 2), ("least", [1, 0, 1, 1])]
)
def test_it_is_honoured_everywhere(tmp_path, reserve, offer):
    assert solve_table(TABLE, reserve_price=reserve)["offer"].tolist() == offer
    lazy = solve_table(dd.from_pandas(TABLE, 2), reserve_price=reserve)
    assert lazy["offer"].compute().tolist() == offer
    TABLE.to_csv(tmp_path / "list.csv", index=False)
    arguments = [str(tmp_path / "list.csv"), "--by", "sale", "--reserve-price", str(reserve)]
    assert CliRunner().invoke(solve, arguments).stdout == f"{[*map(bool, offer)]}\n"


def test_the_page_tells_of_it(tmp_path):
    table = Frame(TABLE, Request.of(SOLVER, {"reserve_price": 20}))
    analysis, origin = Analysis(table.plan(limits()), None, table), page.Origin("", "", {}, "")
    page.write(tmp_path / "plan.html", analysis, origin, SEARCH, None)
    assert f"reserve_price = 20.0: {RESERVE.help}" in (tmp_path / "plan.html").read_text("utf-8")


def test_it_is_checked_and_its_errors_are_located():
    with pytest.raises(InputError, match=r"column 'least', row 2 \(sale 'b'\): must be between 0"):
        solve_table(TABLE.assign(least=[1, 1, -1, 1]), reserve_price="least")


@pytest.mark.parametrize("solver", [SINGLE, BULK, ROUNDS, PRICING["linear"]])
def test_the_core_refuses_a_rule_that_it_does_not_know(solver):
    columns = {each.name: [1 + (each.name == "high")] for each in solver.inputs}
    sales = solver.check(columns).changed(reserve_price=5.0)
    with pytest.raises(TypeError, match="reserve_price"):
        sales.plan(limits())
