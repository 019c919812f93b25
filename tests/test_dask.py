import dataclasses
import datetime
import functools
import os
import signal
import uuid
from decimal import Decimal
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from pandas.testing import assert_frame_equal

import lastcall
from lastcall import _core
from lastcall._solvers.single import Single
from tests import sales


def customers(rows=600, count=12):
    """Sales with their rows interleaved, and many equal customers, whose order matters."""
    random = np.random.default_rng(0)
    sale = random.integers(count, size=rows)
    return pd.DataFrame(
        {
            "sale": [f"s{each}" for each in sale],
            "day": sale % 2,
            "value": random.choice([10.0, 20.0, 25.0], rows),
            "probability": random.choice([0.3, 0.6], rows),
            "stock": 1 + sale % 3,
            "barred": random.random(rows) < 0.1,
        },
        index=pd.Index(random.permutation(rows) // 2, name="booking"),
    )


def assert_equals_local(frame, solve_table=lastcall.solve_table, **options):
    lazy, local = (solve_table(each, **options) for each in (frame, frame.compute()))
    offers, summary = dask.compute(lazy.offers, lazy.summary)
    assert_frame_equal(offers, local.offers, check_exact=True)
    assert_frame_equal(summary, local.summary, check_exact=True, check_dtype=False)
    assert list(lazy.offers.columns) == list(offers.columns)
    assert list(lazy.summary.columns) == list(summary.columns)


@pytest.mark.parametrize(
    ("partitions", "by"), [(1, None), (5, None), (1, "sale"), (40, "sale"), (5, ["day", "sale"])]
)
def test_any_partitioning_gives_the_local_answer(partitions, by):
    assert_equals_local(dd.from_pandas(customers(), partitions, sort=False), by=by, items=2)


@pytest.mark.filterwarnings("ignore:the column .* is kept as")
@pytest.mark.parametrize("name", sales.CASES)
def test_every_solver_gives_the_local_answer(name):
    frame = dd.from_pandas(sales.table(), 4, sort=False)
    assert_equals_local(frame, functools.partial(sales.solve, name))


def test_options_are_passed_on():
    frame = dd.from_pandas(customers(), 3, sort=False)
    assert_equals_local(
        frame, by="sale", items="stock", exclude="barred", max_offers=3, offer_cost=0.5
    )


@pytest.mark.parametrize("by", [None, "sale"])
@pytest.mark.parametrize("first_row", [450, 600])
def test_empty_partitions(by, first_row):
    frame = dd.from_pandas(customers().assign(row=range(600)), 4, sort=False)
    assert_equals_local(frame[frame["row"] >= first_row], by=by)


def test_categories_that_differ_between_partitions():
    frame = dd.from_pandas(customers(60), 6, sort=False).astype({"sale": "category"})
    lazy, local = (lastcall.solve_table(each, by="sale") for each in (frame, frame.compute()))
    assert lazy.offers["offer"].compute().tolist() == local.offers["offer"].tolist()
    assert lazy.summary["sale"].compute().tolist() == local.summary["sale"].tolist()


def from_parts(*parts):
    """A Dask frame of exactly these partitions, with their types as they are."""
    with dask.config.set({"dataframe.convert-string": False}):
        lazy = [dask.delayed(part) for part in parts]
        return dd.from_delayed(lazy, meta=parts[0].iloc[:0], verify_meta=False)


NUMBERS = np.arange(12) % 6
DAYS = pd.Series(pd.to_datetime("2026-05-01") + pd.to_timedelta(NUMBERS, "D"))
SAME_KEYS = {
    "date units": (DAYS.dt.as_unit("us"), DAYS.dt.as_unit("ms")),
    "zones": (DAYS.dt.tz_localize("UTC"), DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "duration units": tuple((DAYS - DAYS[0]).dt.as_unit(unit) for unit in ("s", "ns")),
    "widths": (NUMBERS.astype("int8") - 3, NUMBERS.astype("int64") - 3),
    "whole floats": (NUMBERS, NUMBERS.astype("float32")),
    "rounded integers": (2**60 + 4096 * NUMBERS + 1, 2.0**60 + 4096 * NUMBERS),
    "signed zeros": (-(0.0 - NUMBERS), 0.0 + NUMBERS),
    "nullable": (pd.array(NUMBERS, "Int64"), NUMBERS),
    "text": (pd.array(NUMBERS.astype(str), "string"), NUMBERS.astype(str).astype(object)),
    "decimals": tuple([Decimal(f"{n}.{zeros}") for n in NUMBERS] for zeros in ("0", "00")),
    "categories": (pd.Categorical(NUMBERS), pd.Categorical(NUMBERS, range(9, -1, -1))),
}


@pytest.mark.parametrize("keys", SAME_KEYS.values(), ids=SAME_KEYS)
def test_a_key_that_partitions_store_differently_is_one_sale(keys):
    table = customers(12).reset_index(drop=True)
    frame = from_parts(*(table.assign(sale=key) for key in keys * 2))
    assert len(lastcall.solve_table(frame, by="sale").summary.compute()) == 6
    assert_equals_local(frame, by="sale")


def test_parquet_parts_with_dates_in_different_units_and_a_column_of_lists(tmp_path):
    table = customers(12).reset_index(drop=True).assign(tags=[["a", "b"], []] * 6)
    for unit in "us", "ms":
        table.assign(sale=DAYS.dt.as_unit(unit)).to_parquet(tmp_path / f"{unit}.parquet")
    with dask.config.set({"dataframe.convert-string": False}):
        frame = dd.read_parquet(tmp_path)
    lazy = lastcall.solve_table(frame, by="sale")
    offers, summary = dask.compute(lazy.offers, lazy.summary)
    assert summary["customers"].tolist() == [4] * 6
    assert offers["tags"].map(list).tolist() == [["a", "b"], []] * 12


@dataclasses.dataclass(frozen=True, repr=False)
class Key:
    number: int


KEYS = {
    "dates": [datetime.date(2026, 5, 1 + n) for n in NUMBERS.tolist()],
    "times": [datetime.time(n) for n in NUMBERS.tolist()],
    "periods": DAYS.dt.to_period("D"),
    "intervals": pd.cut(NUMBERS, 3),
    "booleans": NUMBERS > 2,
    "bytes": [bytes([200, n]) for n in NUMBERS.tolist()],
    "uuids": [uuid.UUID(int=n) for n in NUMBERS.tolist()],
    "tuples": [("a", n) for n in NUMBERS.tolist()],
    "objects": [Key(n) for n in NUMBERS.tolist()],
    "mixed": [1, "1", 2.5] * 4,
    "arrow": pd.array(NUMBERS, pd.ArrowDtype(pa.int16())),
}
OTHERS = {
    "lists": [[n, n] for n in range(12)],
    "dictionaries": [{"n": n} for n in range(12)],
    "gaps": [None, "a", 3] * 4,
    "arrow lists": pd.array([[1], None] * 6, pd.ArrowDtype(pa.list_(pa.int8()))),
    "sparse": pd.arrays.SparseArray(NUMBERS),
}


@pytest.mark.parametrize("by", KEYS)
def test_every_type_of_column_comes_back_as_it_was(by):
    table = customers(12).reset_index(drop=True).assign(**KEYS, **OTHERS)
    table = table.set_index(["day", "sale"])
    assert_equals_local(from_parts(table[:5], table[:0], table[5:]), by=by)


def test_columns_may_be_named_by_numbers():
    table = customers().set_axis(range(6), axis="columns")
    assert_equals_local(dd.from_pandas(table, 3, sort=False), by=[0, 1], value=2, probability=3)


def test_known_divisions_are_kept():
    frame = dd.from_pandas(customers(), 5)
    assert lastcall.solve_table(frame, by="sale").offers.divisions == frame.divisions
    assert_equals_local(frame, by="sale")


def test_a_column_of_ones_own_is_kept_with_one_warning(recwarn):
    frame = dd.from_pandas(customers().assign(offer="old", last=0), 3, sort=False)
    offers = lastcall.solve_table(frame, by="sale").offers.compute()
    assert ["is kept as 'offer_original'" in str(each.message) for each in recwarn] == [True]
    assert (offers["offer"].dtype, set(offers["offer_original"])) == (bool, {"old"})


def test_each_sale_is_solved_once_on_one_thread_and_only_when_asked(monkeypatch):
    calls, threads = [], []
    plan, limits = Single.plan, _core.Limits

    def limiting(gap, time_limit, count, progress):
        threads.append(count)
        return limits(gap, time_limit, count, progress)

    def planning(solver, sales, run):
        calls.append(sales.groups.size)
        return plan(solver, sales, run)

    monkeypatch.setattr(_core, "Limits", limiting)
    monkeypatch.setattr(Single, "plan", planning)
    result = lastcall.solve_table(dd.from_pandas(customers(), 4, sort=False), by="sale")
    assert calls == [0]
    threads.clear()
    dask.compute(result.offers, result.summary)
    assert sum(calls) == 600
    assert set(threads) == {1}


@pytest.mark.parametrize(
    ("options", "message"), [({"value": "fare"}, "'fare'"), ({"progress": print}, "progress")]
)
def test_bad_arguments_are_refused_at_once(options, message):
    with pytest.raises(lastcall.InputError, match=message):
        lastcall.solve_table(dd.from_pandas(customers(), 2), **options)


def test_two_levels_of_column_names_are_refused():
    table = pd.concat({"model": customers()}, axis="columns")
    with pytest.raises(lastcall.InputError, match="one level of column names"):
        lastcall.solve_table(dd.from_pandas(table, 2))


def test_an_error_names_the_sale_and_the_callers_row():
    table = customers()
    table.iloc[207, table.columns.get_loc("probability")] = 1.5
    result = lastcall.solve_table(dd.from_pandas(table, 3, sort=False), by="sale")
    place = (
        rf"partition 1, row 7 with index {table.index[207]} \(sale '{table['sale'].iloc[207]}'\)"
    )
    with pytest.raises(lastcall.InputError, match=rf"column 'probability', {place}: .*1\.5"):
        result.summary.compute()


def killer(marker):
    class KillOneWorker(WorkerPlugin):
        """Kills the first worker to finish solving a partition, with all that it holds."""

        def transition(self, key, start, finish, **_):
            if str(key).startswith("_solve") and finish == "memory":
                try:
                    Path(marker).touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    return KillOneWorker()


def test_a_cluster_that_loses_a_worker_gives_the_local_answer(tmp_path):
    table = customers(20_000, 300)
    dd.from_pandas(table, 6, sort=False).to_parquet(tmp_path / "in")
    local = lastcall.solve_table(table, by="sale", items="stock")

    with (
        # The survivor would otherwise keep calling the dead worker for half a minute.
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
        ) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(killer(str(tmp_path / "killed")))
        result = lastcall.solve_table(dd.read_parquet(tmp_path / "in"), by="sale", items="stock")
        dask.compute(
            result.offers.to_parquet(tmp_path / "offers", compute=False),
            result.summary.to_parquet(tmp_path / "summary", compute=False, write_index=False),
        )

    assert (tmp_path / "killed").exists()
    for name in "offers", "summary":
        written = pd.read_parquet(tmp_path / name)
        assert_frame_equal(written, getattr(local, name), check_exact=True, check_dtype=False)
