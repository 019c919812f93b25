"""What earlier releases wrote still opens. Add samples to `stored/`, and never rewrite one."""

import json
import pickle
from dataclasses import fields
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from lastcall import InputError, pricing, rounds
from lastcall._cli import main

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((STORED / "results-0.1.0.pickle").read_bytes())


@pytest.mark.parametrize(
    ("name", "revenue"),
    [("plan", 12), ("policy", 14.24), ("bulk", 297), ("evaluation", 190), ("prices", 0.25)],
)
def test_a_pickled_result_has_every_field(stored, name, revenue):
    result = stored[name]
    assert result.revenue == pytest.approx(revenue)
    assert all(hasattr(result, field.name) for field in fields(result))


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("policy", [0], [1, 2]), ("one_by_one", [0], [1]), ("long_policy", [0, 1, 2, 3], [4, 5, 6])],
)
def test_a_pickled_policy_sends_its_waves(stored, name, first, second):
    policy = stored[name]
    contacted = policy.next_offer()
    assert np.flatnonzero(contacted).tolist() == np.flatnonzero(policy.offer).tolist() == first
    assert np.flatnonzero(policy.next_offer(contacted, 1, policy.rounds - 1)).tolist() == second


@pytest.mark.parametrize("name", ["plan", "policy", "bulk", "prices"])
def test_a_figure_that_was_not_stored_is_not_made_up(stored, name):
    assert np.isnan([stored[name].gross_revenue, stored[name].paid_for_turn_aways]).all()


def test_a_pickled_policy_keeps_its_rules_in_a_state_that_it_never_reached():
    policy = pickle.loads((STORED / "results-format-3.pickle").read_bytes())["objects"]["capped"]
    assert policy.next_offer(items_left=30, rounds_left=1).sum() == 4


def test_pickled_prices_have_an_offer(stored):
    assert stored["prices"].offer.tolist() == [True]


def test_pickled_demand_can_be_priced(stored):
    revenues = [pricing.solve(demand).revenue for demand in stored["demands"]]
    assert revenues == pytest.approx([0.5, 1, 0.25, 1 / np.e])


@pytest.fixture(
    params=[
        "results-79536fc.pickle",
        "policies-format-2.pickle",
        "results-format-3.pickle",
        "timetables-format-4.pickle",
    ]
)
def sample(request):
    """Objects, beside what the release that pickled them read from them, as plain lists."""
    return pickle.loads((STORED / request.param).read_bytes())


def test_every_field_is_as_it_was_stored(sample):
    for name, content in sample["objects"].items():
        assert all(hasattr(content, field.name) for field in fields(content))
        for field, expected in sample["fields"][name].items():
            np.testing.assert_equal(getattr(content, field), expected)
        assert pickle.loads(pickle.dumps(content)) == content


def test_every_kind_of_policy_sends_the_waves_that_it_did(sample):
    for name, waves in sample["waves"].items():
        policy = sample["objects"][name]
        contacted = np.zeros_like(policy.next_offer())
        for gone, expected in enumerate(waves):
            wave = policy.next_offer(contacted, max(1, policy.items - gone), policy.rounds - gone)
            assert np.flatnonzero(wave).tolist() == expected
            contacted |= wave


def test_a_policy_says_its_format_and_a_later_one_is_refused():
    state = rounds.solve([30, 11], [0.2, 0.6], rounds=2).__getstate__()
    assert state["_format"] == 3
    with pytest.raises(InputError, match=r"stored in format 4, .* upgrade lastcall"):
        object.__new__(rounds.Policy).__setstate__(state | {"_format": 4})


def test_a_pickled_model_gives_the_chances_that_it_did():
    sample = pickle.loads((STORED / "history-format-4.pickle").read_bytes())
    model, frame = sample["model"], pl.DataFrame(sample["list"])
    assert (model.offers, model.spread) == (sample["offers"], sample["spread"])
    assert model.probabilities(frame, "30m") == pytest.approx(sample["chances"], rel=1e-9)


def test_demand_tables_and_errors_open_too():
    sample = pickle.loads((STORED / "results-79536fc.pickle").read_bytes())
    for name, revenue in sample["revenues"].items():
        assert pricing.solve(sample["objects"][name]).revenue == pytest.approx(revenue)
    assert sample["table"].offers["offer"].to_pylist() == [True, True, True]
    assert sample["table"].summary["revenue"].to_pylist() == pytest.approx([12, 5])
    assert (sample["error"].argument, sample["error"].positions) == ("probabilities", (1,))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("round-0.1.0.csv", []),
        ("round-0.1.0.parquet", []),
        ("round-format-2.csv", ["--skip-hidden"]),
        ("round-format-2.xlsx", ["--skip-hidden"]),
        ("round-format-2.csv", []),
        ("round-format-3.csv", ["--encoding", "cp1252", "--exclude", "left"]),
        ("round-format-4.csv", []),
        ("round-format-4.parquet", []),
        ("round-format-4.xlsx", []),
    ],
)
def test_the_file_of_a_round_starts_the_next(name, options):
    arguments = ["rounds", str(STORED / name), "--rounds", "1", "--json", *options]
    plan = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert (plan["offered"], plan["revenue"]) == (["007", "+44"], pytest.approx(10.3))
