"""Which solver the flags of `solve` and `evaluate` ask for."""

from collections.abc import Mapping

from lastcall import InputError
from lastcall._cli import flags
from lastcall._cli.flags import Given
from lastcall._model.rules import MAX_PER_CUSTOMER, RULES
from lastcall._solvers.bulk import BULK, QUANTITIES, RULE, Bulk
from lastcall._solvers.joint import JOINT
from lastcall._solvers.single import SINGLE, Single

orders = flags.of(QUANTITIES, RULE, without_default=[QUANTITIES])
rules = flags.of(*JOINT.rules)


def solver_for(given: Given, others: Mapping[str, bool]) -> Single | Bulk:
    """The solver that the flags ask for. Whatever it would have to ignore is refused.

    `others` says which further flags are in use that bulk orders do not have.
    """
    if given[QUANTITIES.name] is None:
        if flags.is_typed(RULE):
            raise InputError("--rule is for orders of several items, so it needs --quantity")
        return JOINT if flags.has_effect(MAX_PER_CUSTOMER, given) else SINGLE
    unmet = (rule for rule in RULES if rule not in BULK.rules)
    refused = [flags.flag(rule) for rule in unmet if flags.has_effect(rule, given)]
    if refused := refused + [name for name, used in others.items() if used]:
        raise InputError(f"{' and '.join(refused)} cannot be used with --quantity")
    return BULK
