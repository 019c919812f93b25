"""Plain sales that share their customers, each of whom may get only so many offers in all."""

import numpy as np

from lastcall import _core
from lastcall._model import checks, rules
from lastcall._model.errors import bad_argument, bad_customer
from lastcall._model.groups import Groups
from lastcall._model.options import SharedKey
from lastcall._model.solver import Plans, Sales
from lastcall._solvers.single import SINGLE, Single

CUSTOMER = SharedKey("customer", "The customer's id.", "customer")


class Named(Single):
    """Sales whose customers have ids, but no limit. Each sale is planned on its own."""

    inputs = (*Single.inputs, CUSTOMER)

    def check_together(self, sales: Sales) -> None:
        super().check_together(sales)
        customers: Groups = sales["customer"]
        pairs = sales.groups.split(customers.numbers)
        if pairs.count < pairs.size:
            rows = np.flatnonzero(pairs.numbers == np.argmax(pairs.tally() > 1))
            raise bad_customer("customer", rows, "has one id more than once in a sale")

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        return _apart(sales).plan(run)

    def score(self, sales: Sales, offer: checks.Mask, run: _core.Limits) -> Plans:
        return SINGLE.score(_apart(sales), offer, run)

    def revenue(self, sales: Sales, offer: checks.Mask, run: _core.Limits) -> float:
        return SINGLE.revenue(_apart(sales), offer, run)


class Joint(Named):
    rules = rules.RULES
    summary = (*Single.summary, "assignment_revenue")

    def check_together(self, sales: Sales) -> None:
        if (method := sales["method"]) != "auto":
            raise bad_argument("method", f"{method!r} cannot honour max_per_customer; use auto")
        super().check_together(sales)

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        # Only a joint plan should wait for highspy to load. It must load on a thread of Python's:
        # pybind11 remembers the importing thread's state, and ours get a new one for each call.
        from lastcall._solvers.master import Master

        arguments = sales.for_core("method", "customer")
        arguments["max_per_customer"] = rules.limit_of_each(sales.arguments).astype(np.uintp)
        answer = _core.solve_joint(sales.groups, run, Master, sales["customer"], **arguments)
        return Plans(sales, **answer)


NAMED, JOINT = Named(), Joint()


def solver_for(customer: object, max_per_customer: object) -> Single:
    """The solver of a table of plain sales, to which these were given or not."""
    if max_per_customer is not None:
        return JOINT
    return SINGLE if customer is None else NAMED


def _apart(sales: Sales) -> Sales:
    """The same sales, as if they shared no customers."""
    shared = (CUSTOMER.name, rules.MAX_PER_CUSTOMER.name)
    arguments = {name: each for name, each in sales.arguments.items() if name not in shared}
    return Sales(SINGLE, sales.groups, arguments)
