"""`--quantity` and `--rule`: sales in which a customer wants several items or none."""

from lastcall._cli import summary
from lastcall._cli.listing import Listing
from lastcall._cli.terminal import columns, proof, show
from lastcall._model import baselines
from lastcall._model.limits import limits
from lastcall._model.solver import Plans
from lastcall._model.wording import amount
from lastcall._solvers.bulk import BULK


def figures(plans: Plans) -> list[tuple[str, str]]:
    """What to expect of a plan, and last its standard error, which is 0 unless it is simulated."""
    # Every sale is simulated from the same seed, so their errors are added as if they agreed.
    return [
        *summary.money(plans),
        *([summary.turned_away(plans)] if plans.sales.accounts else []),
        ("Standard error", amount(plans.total("standard_error"), 6)),
    ]


def verdict(plans: Plans) -> str:
    """What is proved of a plan. Of a simulated one, only the bound is."""
    if not plans.total("standard_error"):
        return proof(plans.status, plans.revenue, plans.upper_bound)
    return (
        f"This plan is not proved best: no plan earns more than {amount(plans.upper_bound, 6)}, "
        "and its own revenue is simulated."
    )


def summarise(listing: Listing, plans: Plans) -> None:
    sales = listing.sales
    everyone = BULK.score(sales, baselines.everyone(sales), limits())
    name = "everyone who fits" + " (simulated)" * bool(everyone.total("standard_error"))
    what = {"skip": "is declined, and the sale goes on", "stop": "closes the sale"}[sales["rule"]]
    shown = figures(plans)
    show(
        [
            *summary.headline(listing, plans),
            f"An order that does not fit {what}.",
            verdict(plans),
        ],
        columns(shown if plans.total("standard_error") else shown[:-1], "<>"),
        summary.gains(plans, {name: (everyone.offers, everyone.revenue)})
        if baselines.keeps_rules(sales, everyone.offer)
        else [],
        summary.who(listing, plans, ("Quantity", lambda row: f"{sales['quantities'][row]:,}"))
        if listing.names is None
        else summary.each_sale(listing.names, plans, "items", "offers", "revenue"),
    )
