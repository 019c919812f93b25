"""An option that is declared once reaches tables, Dask and a command with no more code."""

import click
import dask.dataframe as dd
import pandas as pd
import pytest
from click.testing import CliRunner

from lastcall import InputError
from lastcall._batch import front
from lastcall._cli import flags, options
from lastcall._cli.listing import Listing
from lastcall._model.limits import Search, limits
from lastcall._model.options import Amount
from lastcall._solvers.bulk import BULK
from lastcall._solvers.pricing import PRICING
from lastcall._solvers.rounds import ROUNDS
from lastcall._solvers.single import SINGLE, Single

RESERVE = Amount("reserve_price", "Whoever would pay less gets no offer.", 0.0)
TABLE = pd.DataFrame(
    {"sale": list("aabb"), "value": [30, 10] * 2, "probability": 0.2, "least": [20, 20, 0, 0]}
)


class WithReserve(Single):
    rules = (*Single.rules, RESERVE)

    def plan(self, sales, run):
        too_low = sales["values"] < sales.arguments.get("reserve_price", 0)
        return SINGLE.plan(sales.changed(exclude=too_low, reserve_price=None), run)


SOLVER = WithReserve()


def solve_table(frame, **rules):
    return front.solve_table(
        SOLVER, frame, "sale", {}, rules, Search(1e-9, None, None), None
    ).offers


@click.command()
@flags.of(*SOLVER.options)
@options.by
@options.search
@options.source
def command(source, given, by, search):
    click.echo(Listing.read(source, SOLVER, given, by).plan("", search).offer.tolist())


@pytest.mark.parametrize(
    ("reserve", "offer"), [(0, [True] * 4), (20, [True, False] * 2), ("least", [1, 0, 1, 1])]
)
def test_it_is_honoured_everywhere(tmp_path, reserve, offer):
    assert solve_table(TABLE, reserve_price=reserve)["offer"].tolist() == offer
    lazy = solve_table(dd.from_pandas(TABLE, 2), reserve_price=reserve)
    assert lazy["offer"].compute().tolist() == offer
    TABLE.to_csv(tmp_path / "list.csv", index=False)
    arguments = [str(tmp_path / "list.csv"), "--by", "sale", "--reserve-price", str(reserve)]
    assert CliRunner().invoke(command, arguments).stdout == f"{[*map(bool, offer)]}\n"


def test_it_is_checked_and_its_errors_are_located():
    with pytest.raises(InputError, match=r"column 'least', row 2 \(sale 'b'\): must be between 0"):
        solve_table(TABLE.assign(least=[1, 1, -1, 1]), reserve_price="least")


@pytest.mark.parametrize("solver", [SINGLE, BULK, ROUNDS, PRICING["linear"]])
def test_the_core_refuses_a_rule_that_it_does_not_know(solver):
    columns = {each.name: [1 + (each.name == "high")] for each in solver.inputs}
    sales = solver.check(columns).changed(reserve_price=5.0)
    with pytest.raises(TypeError, match="reserve_price"):
        sales.plan(limits())
