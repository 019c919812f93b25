import datetime
import io
import json
import uuid
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lastcall import InputError
from lastcall._files import Column, limits, read_table, write_table
from tests.files.columns import CUSTOMER, VALUE, rows_of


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


def from_pandas(frame):
    frame.assign(value=1, probability=0.5).to_parquet(file := io.BytesIO())
    return file.getvalue()


def test_a_pandas_index_that_is_stored_only_as_a_range(read):
    frame = pd.DataFrame(index=pd.RangeIndex(101, 106, 2, name="customer"))
    assert read(from_pandas(frame)).text(CUSTOMER).to_list() == ["101", "103", "105"]


@pytest.mark.parametrize("frequency", ["Y", "Q", "Q-MAR", "M", "W", "W-WED", "D"])
def test_periods_are_named_as_in_pandas_also_once_written(read, frequency):
    periods = pd.PeriodIndex(["2026-05-01", "1969-01-30"], freq=frequency)
    table = read(from_pandas(pd.DataFrame({"customer": periods})))
    write_table(Path("out.parquet"), table, {})
    for each in table, read_table("out.parquet", [VALUE]):
        assert each.text(CUSTOMER).to_list() == periods.astype(str).tolist()


@pytest.mark.parametrize("offset", ["+05:30", "-03:30"])
def test_a_time_zone_that_is_only_an_offset(read, offset):
    when = pd.to_datetime([f"2026-05-03 09:00{offset}"])
    table = read(from_pandas(pd.DataFrame({"customer": when})))
    assert table.text(CUSTOMER).to_list() == [f"2026-05-03 09:00:00{offset}"]
    write_table(Path("out.parquet"), table, {})
    assert pd.read_parquet("out.parquet")["customer"].tolist() == when.tolist()


def test_a_date_of_infinity(read):
    table = read(parquet(customer=pl.Series([2**31 - 1, 0], dtype=pl.Int32).cast(pl.Date)))
    assert table.text(CUSTOMER).to_list() == ["5881580-07-11", "1970-01-01"]


def test_uuids_and_decimal_marks(read):
    key = uuid.UUID(int=200)
    marks = {b"ARROW:extension:name": b"arrow.uuid", b"ARROW:extension:metadata": b""}
    fields = [pa.field("customer", pa.binary(16), metadata=marks), ("opt", pa.decimal128(9, 4))]
    pq.write_table(pa.table([[key.bytes], [Decimal(0)]], pa.schema(fields)), file := io.BytesIO())
    table = read(file.getvalue())
    assert table.text(CUSTOMER).to_list() == [str(key)]
    assert table.mask(Column("opt", "--exclude")).tolist() == [False]


RECORDS = [
    {"customer": "Zoë", "value": 1.234, "probability": 1, "tags": ["a"]},
    {"customer": 2**64 + 1, "probability": "50%", "value": "1.234,5", "tags": 3},
]
LINES = "\r\n\r\n".join(map(json.dumps, RECORDS))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [json.dumps(RECORDS), LINES, "\n".join(json.dumps(row, indent=2) for row in RECORDS)],
    ids=["list", "lines", "jq"],
)
def test_json_keeps_each_cell_as_it_is(read, text, encoding):
    rows = rows_of(read(text.encode(encoding), percent=False))
    assert rows == [("Zoë", 1.234, 1), ("18446744073709551617", 1234.5, 0.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINES + '\n{"value": }', "line 4: is not valid JSON"),
        ("// exported today\n" + LINES, "line 1: is not valid JSON"),
        (LINES + "\n[1]", "line 4: is not an object"),
        (LINES + '\n{"value": NaN}', "line 4, column 'value': has no number"),
        ('[{"value": 1}, {"value": true}]', "row 2, column 'value': 'true' is not a number"),
        ("[]", "is empty"),
        ('{"value": {"0": 1}}', "orient='records'"),
        ('{"value": "\\ud83d"}', "half of a character"),
    ],
)
def test_json_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers(VALUE)


def test_a_map_whose_keys_differ_by_row_stays_text(read):
    rows = [{"value": 1, "orders": {"by id": {f"o{n}": 1}}, "seat": {"row": n}} for n in range(200)]
    _, orders, seats = (field.cells for field in read(json.dumps(rows)).grid.fields)
    assert (orders[7], seats[7]) == ('{"by id": {"o7": 1}}', {"row": 7})


def test_rows_that_each_have_their_own_keys_are_refused(read):
    with pytest.raises(InputError, match="20,000,000 empty cells"):
        read(json.dumps([{"value": 1, f"o{number}": 1} for number in range(5000)]))


def test_a_long_label_in_every_row_is_refused_before_it_is_spelled_out(read):
    labels = pa.DictionaryArray.from_arrays(pa.array([0] * 20_000, pa.int32()), ["x" * 500_000])
    pq.write_table(pa.table({"value": [1] * 20_000, "terms": labels}), file := io.BytesIO())
    with pytest.raises(InputError, match="once unpacked"):
        read(file.getvalue())
