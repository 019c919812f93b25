from collections.abc import Callable
from typing import Literal, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "Limits",
    "Workbook",
    "bulk_evaluate",
    "bulk_solve",
    "first_outside",
    "next_wave",
    "plan_rounds",
    "pmf",
    "price_curves",
    "price_menus",
    "revenues",
    "simulate",
    "solve",
    "solve_table",
    "win_probabilities",
]

_Floats: TypeAlias = NDArray[np.float64]
_Mask: TypeAlias = NDArray[np.bool_]
_Bytes: TypeAlias = NDArray[np.uint8]
_Counts: TypeAlias = NDArray[np.uintp]
_Offer: TypeAlias = _Bytes | _Floats | None
_Conclusion: TypeAlias = tuple[float, float, float, Literal["optimal", "feasible"]]
_Columns: TypeAlias = tuple[_Floats, _Floats, float, _Floats | None, _Bytes | None, _Bytes | None]
_Orders: TypeAlias = tuple[_Floats, _Floats, NDArray[np.uint64], int, bool]
_Terms: TypeAlias = tuple[_Floats, _Floats, _Floats]
_Priced: TypeAlias = tuple[
    _Conclusion, tuple[_Floats, _Floats, _Floats], tuple[float, float, float, float, float]
]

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

def bulk_evaluate(orders: _Orders, offer: _Offer, limits: Limits) -> tuple[float, float]: ...
def bulk_solve(orders: _Orders, limits: Limits) -> tuple[_Conclusion, float, _Mask]: ...
def first_outside(entries: _Floats, low: float, high: float) -> int | None: ...
def revenues(
    values: _Floats,
    probabilities: _Floats,
    offer: _Offer,
    shape: tuple[int, int],
    items: int,
    limits: Limits,
) -> _Floats: ...
def win_probabilities(
    probabilities: _Floats, offer: _Offer, items: int, limits: Limits
) -> _Floats: ...
def pmf(probabilities: _Floats, limits: Limits) -> _Floats: ...
def price_curves(
    family: str, parameters: list[_Floats], terms: _Terms, items: int, limits: Limits
) -> _Priced: ...
def price_menus(
    prices: _Floats,
    probabilities: _Floats,
    shape: tuple[int, int],
    terms: _Terms,
    items: int,
    limits: Limits,
) -> _Priced: ...
def simulate(
    values: _Floats,
    probabilities: _Floats,
    offer: _Offer,
    items: int,
    draws: tuple[int, int],
    limits: Limits,
) -> _Floats: ...
def plan_rounds(
    values: _Floats, probabilities: _Floats, items: int, rounds: int, limits: Limits
) -> tuple[_Conclusion, _Floats, _Counts]: ...
def next_wave(
    values: _Floats,
    probabilities: _Floats,
    policy: _Counts,
    state: tuple[_Bytes | None, int, int],
    limits: Limits,
) -> _Counts: ...
def solve(
    columns: _Columns, items: int, max_offers: int | None, method: str, limits: Limits
) -> tuple[_Conclusion, _Mask, _Floats, tuple[float, float, float, float]]: ...
def solve_table(
    columns: _Columns,
    sale_of: NDArray[np.uint32],
    items: _Counts,
    max_offers: _Counts | None,
    method: str,
    limits: Limits,
) -> tuple[_Mask, _Floats, _Floats]: ...
