import json

import pytest

from tests.cli.lists import THREE, TWO_SALES

ALWAYS = ["auto", "in_out", "swap"]


def revenues(result):
    return {each["method"]: each["revenue"] for each in json.loads(result.stdout)["methods"]}


def test_every_method_runs_on_a_small_sale_of_one_item(cli):
    found = revenues(cli("compare", THREE, "--json"))
    assert len(found) == 8
    assert [found["auto"], found["exhaustive"], found["threshold"]] == pytest.approx(
        [12, 12, 11.88]
    )


@pytest.mark.parametrize(
    ("content", "options", "also"),
    [
        (THREE, ["--items", 2], ["exhaustive", "threshold", "lp"]),
        (THREE, ["--max-offers", 2], ["exhaustive"]),
        (THREE, ["--exclude", "c"], ["exhaustive", "threshold", "lp", "lp2", "hyperbolic"]),
        (TWO_SALES, ["--by", "sale", "--items", "stock"], ["exhaustive", "threshold", "lp"]),
        ("value,probability\n" + "1,0.5\n" * 31, ["--items", 2], ["threshold", "lp"]),
    ],
)
def test_methods_that_do_not_apply_are_named_and_not_run(cli, content, options, also):
    assert revenues(cli("compare", content, *options, "--json")).keys() == {*ALWAYS, *also}
    assert cli("compare", content, *options).stdout.count("Not run") == 5 - len(also)


def test_timings_stay_out_of_the_results(cli):
    first, second = cli("compare", THREE), cli("compare", THREE)
    assert first.stdout == second.stdout
    assert "99.0000%" in first.stdout
    assert "threshold took" in first.stderr
