import datetime
import io
from decimal import Decimal

import polars as pl
import pytest

from lastcall import InputError
from lastcall._files import Column, limits, read_table
from tests.files.columns import VALUE, rows_of


def parquet(**columns):
    file = io.BytesIO()
    pl.DataFrame(columns).write_parquet(file)
    return file.getvalue()


def test_parquet_columns_of_any_type(read):
    content = parquet(
        Customer=[7.0, 8.0],
        value=[Decimal("1.234"), Decimal("2")],
        probability=pl.Series(["50 %", "25 %"], dtype=pl.Categorical),
        day=[datetime.datetime(2026, 5, 1), datetime.datetime(2026, 5, 1, 9, 30)],
    )
    table = read(content)
    assert rows_of(table) == [("7", 1.234, 0.5), ("8", 2, 0.25)]
    assert table.keys(Column("day", "--by")).to_list() == ["2026-05-01", "2026-05-01 09:30:00"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1.0, None], "row 2, column 'value': has no number"),
        ([1.0, float("nan")], "row 2, column 'value': has no number"),
        ([1.0, float("inf")], "row 2, column 'value': 'inf' is not a finite number"),
        ([[1], [2]], "column 'value': holds List"),
        ([True, False], "column 'value': holds Boolean"),
    ],
)
def test_parquet_errors(read, values, message):
    with pytest.raises(InputError, match=message):
        read(parquet(value=values, probability=[0.5, 0.5])).numbers(VALUE)


def test_a_truncated_parquet_file(read):
    with pytest.raises(InputError, match="not a readable Parquet file"):
        read(parquet(value=[1.0])[:-20])


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_what_cannot_be_opened(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / name, [VALUE])


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("BYTES", "value\n1\n"),
        ("ROWS", "value\n1\n2\n3\n"),
        ("ROWS", parquet(value=[1, 2, 3])),
        ("CELLS", "value,a\n\n"),
        ("CELLS", parquet(value=[1, 2], a=[3, 4])),
        ("COLUMNS", "value,a,b\n1,2,3\n"),
        ("COLUMNS", parquet(value=[1], a=[2], b=[3])),
    ],
    ids=range(7),
)
def test_limits(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, getattr(limits, limit)._replace(most=2))
    with pytest.raises(InputError, match=f"list.csv: is over the limit of 2 {limit.lower()}"):
        read(content)
