from collections.abc import Callable
from typing import Any, Protocol, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "Limits",
    "Workbook",
    "chances_on_curves",
    "down_the_ranking",
    "environment",
    "evaluate_bulk",
    "first_linked_sales",
    "first_outside",
    "fit_history",
    "follow_policies",
    "follow_ranking",
    "forecast_plans",
    "is_short_and_within",
    "mean_chances",
    "next_wave",
    "peaks_of_curves",
    "pmf",
    "pmf_under_spread",
    "revenue_of_each_sale",
    "revenues",
    "score_bulk",
    "score_schedule",
    "shared_variances",
    "simulate",
    "simulate_items_sold",
    "solve_bulk",
    "solve_day",
    "solve_joint",
    "solve_pricing",
    "solve_rounds",
    "solve_schedule",
    "solve_single",
    "win_probabilities",
]

_Floats: TypeAlias = NDArray[np.float64]
_Bytes: TypeAlias = NDArray[np.uint8]
_Counts: TypeAlias = NDArray[np.uintp]
_Offer: TypeAlias = _Bytes | _Floats | None
_EachSale: TypeAlias = int | _Counts
_EachRow: TypeAlias = float | _Floats
_Rule: TypeAlias = _EachSale | _EachRow | _Bytes

@type_check_only
class _Sales(Protocol):
    size: int
    count: int
    group_of: NDArray[np.uint32] | None

@type_check_only
class _Plans(TypedDict):
    figures: dict[str, Any]
    columns: dict[str, NDArray[Any]]
    lists: dict[str, NDArray[Any]]

_Span: TypeAlias = tuple[int, int]
_Area: TypeAlias = list[tuple[int, int]]

@type_check_only
class _Cells(TypedDict):
    rows: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    kinds: _Bytes
    kind_list: list[str]
    numbers: _Floats
    texts: list[str | None]
    formats: NDArray[np.uint32]
    format_list: list[str | int]

@type_check_only
class _Sheet(TypedDict):
    cells: _Cells
    merges: list[_Area]
    hidden_rows: list[_Span] | None
    hidden_columns: list[_Span]

VERSION: str

@final
class Limits:
    def __new__(
        cls,
        gap: float,
        time_limit: float | None,
        threads: int | None,
        progress: Callable[[float, float, float], object] | None,
    ) -> Self: ...

@final
class Workbook:
    def __new__(cls, data: bytes, limits: Limits) -> Self: ...
    def titles(self) -> list[tuple[str, bool]]: ...
    def top(self, title: str, rows: int, limits: Limits) -> _Cells: ...
    def sheet(self, title: str, limits: Limits) -> _Sheet: ...

def first_outside(entries: _Floats, low: float, high: float) -> int | None: ...
def is_short_and_within(given: object, low: float, high: float) -> bool: ...
def environment(name: str) -> str: ...
def revenues(
    values: _Floats,
    probabilities: _Floats,
    offer: _Offer,
    priority: _Floats | None,
    shape: tuple[int, int],
    items: int,
    limits: Limits,
) -> _Floats: ...
def win_probabilities(
    probabilities: _Floats, offer: _Offer, priority: _Floats | None, items: int, limits: Limits
) -> _Floats: ...
def pmf(probabilities: _Floats, limits: Limits) -> _Floats: ...
def simulate(
    values: _Floats,
    probabilities: _Floats,
    offer: _Offer,
    priority: _Floats | None,
    items: int,
    draws: tuple[float, int, int],
    limits: Limits,
) -> _Floats: ...
def revenue_of_each_sale(
    sales: _Sales,
    limits: Limits,
    *,
    values: _Floats,
    probabilities: _Floats,
    offer: _Offer,
    items: _EachSale,
) -> _Floats: ...
def solve_single(
    sales: _Sales,
    limits: Limits,
    *,
    values: _Floats,
    probabilities: _Floats,
    items: _EachSale,
    method: str,
    **rules: _Rule,
) -> _Plans: ...
def solve_joint(
    sales: _Sales,
    limits: Limits,
    master: Callable[[int, _Counts], object],
    customers: _Sales,
    *,
    values: _Floats,
    probabilities: _Floats,
    items: _EachSale,
    max_per_customer: _Counts,
    **rules: _Rule,
) -> _Plans: ...
def first_linked_sales(sales: _Sales, customers: _Sales) -> NDArray[np.uint32]: ...
def solve_bulk(sales: _Sales, limits: Limits, orders: dict[str, Any], **rules: _Rule) -> _Plans: ...
def evaluate_bulk(limits: Limits, orders: dict[str, Any], offer: _Offer) -> tuple[float, float]: ...
def score_bulk(
    sales: _Sales, limits: Limits, orders: dict[str, Any], offer: _Offer, **rules: _Rule
) -> dict[str, Any]: ...
def simulate_items_sold(
    sales: _Sales, limits: Limits, orders: dict[str, Any], offer: _Offer, runs: int
) -> NDArray[np.uint64]: ...
def down_the_ranking(
    sales: _Sales,
    limits: Limits,
    ranked: _Counts,
    weights: _EachRow,
    needs: _Floats,
    sharing: tuple[NDArray[np.uint32], _Counts] | None,
    **rules: _Rule,
) -> NDArray[np.bool_]: ...
def follow_policies(
    sales: _Sales,
    limits: Limits,
    customers: dict[str, Any],
    waves: _Counts,
    ends: _Counts,
    nearest: bool,
    **rules: _Rule,
) -> dict[str, dict[str, Any]]: ...
def follow_ranking(
    sales: _Sales, limits: Limits, customers: dict[str, Any], to_fill: bool, **rules: _Rule
) -> dict[str, Any] | None: ...
def solve_rounds(
    sales: _Sales,
    limits: Limits,
    keep_policies: bool,
    *,
    values: _Floats,
    probabilities: _Floats,
    items: _EachSale,
    rounds: _EachSale,
    **rules: _Rule,
) -> _Plans: ...
def solve_schedule(
    sales: _Sales, limits: Limits, given: dict[str, Any], sending: dict[str, Any], **rules: _Rule
) -> _Plans: ...
def solve_day(
    sales: _Sales,
    limits: Limits,
    given: dict[str, Any],
    sending: dict[str, Any],
    sharing: dict[str, Any],
    slots: _Floats | None,
    **rules: _Rule,
) -> _Plans: ...
def score_schedule(
    sales: _Sales, limits: Limits, given: dict[str, Any], send_at: _Floats, **rules: _Rule
) -> _Plans: ...
def next_wave(
    limits: Limits,
    *,
    values: _Floats,
    probabilities: _Floats,
    waves: _Counts,
    items: int,
    rounds: int,
    **rules: _Rule,
) -> _Counts: ...
def chances_on_curves(
    limits: Limits, kind: str, demand: dict[str, NDArray[Any]], prices: _Floats
) -> _Floats: ...
def peaks_of_curves(
    limits: Limits, kind: str, demand: dict[str, NDArray[Any]], costs: _Floats
) -> _Floats: ...
def solve_pricing(
    sales: _Sales,
    limits: Limits,
    kind: str,
    demand: dict[str, NDArray[Any]],
    *,
    items: _EachSale,
    unit_cost: _EachRow | None = None,
    min_price: _EachRow | None = None,
    max_price: _EachRow | None = None,
    **rules: _Rule,
) -> _Plans: ...
def fit_history(
    limits: Limits,
    design: tuple[list[_Floats], NDArray[np.float32]],
    *,
    outcomes: NDArray[np.uint8],
    positions: _Floats,
    priors: list[float],
    factors: list[tuple[NDArray[np.uint32], int, float]],
    shares: _Floats,
) -> dict[str, Any]: ...
def mean_chances(
    limits: Limits,
    design: tuple[list[_Floats], NDArray[np.float32]],
    coefficients: _Floats,
    covariance: _Floats,
    means: _Floats,
    variances: _Floats,
) -> _Floats: ...
def shared_variances(
    sales: _Sales,
    limits: Limits,
    design: tuple[list[_Floats], NDArray[np.float32]],
    covariance: _Floats,
) -> _Floats: ...
def forecast_plans(
    sales: _Sales, limits: Limits, plans: dict[str, Any], common: float, runs: int, **rules: _Rule
) -> _Floats: ...
def pmf_under_spread(
    probabilities: _Floats, reach: float, spread: float, limits: Limits
) -> _Floats: ...
