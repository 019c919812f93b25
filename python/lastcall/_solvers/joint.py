"""Plain sales that share their customers, each of whom may get only so many offers in all."""

import numpy as np

from lastcall import _core
from lastcall._model import checks, rules
from lastcall._model.errors import bad_argument
from lastcall._model.solver import Plans, Sales
from lastcall._solvers.single import SINGLE, Single


class Joint(Single):
    """The table sees to it that no id comes twice in a sale."""

    inputs = (*Single.inputs, rules.CUSTOMER)
    rules = rules.OF_JOINT
    summary = (*Single.summary, "assignment_revenue")

    def check_together(self, sales: Sales) -> None:
        if (method := sales["method"]) != "auto":
            raise bad_argument("method", f"{method!r} cannot honour max_per_customer; use auto")

    def score(self, sales: Sales, offer: checks.Mask, run: _core.Limits) -> Plans:
        return SINGLE.score(_apart(sales), offer, run)

    def earnings(self, sales: Sales, offer: checks.Mask, run: _core.Limits) -> Plans:
        return SINGLE.earnings(_apart(sales), offer, run)

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        # Only a joint plan should wait for highspy to load. It must load on a thread of Python's:
        # pybind11 remembers the importing thread's state, and ours get a new one for each call.
        from lastcall._solvers.master import Master

        arguments = sales.for_core("method", "customer")
        arguments["max_per_customer"] = rules.limit_of_each(sales.arguments).astype(np.uintp)
        answer = _core.solve_joint(sales.groups, run, Master, sales["customer"], **arguments)
        return Plans(sales, **answer)


JOINT = Joint()


def _apart(sales: Sales) -> Sales:
    """The same sales, as if they shared no customers."""
    shared = (rules.CUSTOMER.name, rules.MAX_PER_CUSTOMER.name)
    arguments = {name: each for name, each in sales.arguments.items() if name not in shared}
    return Sales(SINGLE, sales.groups, arguments)
