import json

import pytest

from tests.cli.lists import THREE, TWO_SALES


def test_your_list_beside_the_best(cli):
    text = cli("evaluate", THREE, "--offer", "ab").stdout
    assert "Your list earns 10.14." in text
    assert "gains +1.86 (+18.3%)" in text
    assert "The plan adds 1 customer: C.\nThe plan drops 1 customer: B." in text


@pytest.mark.parametrize(
    ("content", "options", "yours", "best"),
    [
        (THREE, [], 10.14, 12),
        (THREE, ["--offer-cost", 1], 8.14, 10),
        (TWO_SALES, ["--by", "sale", "--items", "stock"], 15.14, 19),
    ],
)
def test_json(cli, content, options, yours, best):
    result = json.loads(cli("evaluate", content, "--offer", "ab", *options, "--json").stdout)
    assert [result["yours"]["revenue"], result["best"]["revenue"]] == pytest.approx([yours, best])


def test_a_list_that_breaks_the_rules_is_scored_as_it_is(cli):
    text = cli("evaluate", THREE, "--offer", "ab", "--max-offers", 1).stdout
    assert "Your list earns 10.14." in text
    assert "breaks the campaign rules" in text


def test_the_output_of_solve_is_a_list_that_cannot_be_bettered(cli, tmp_path):
    cli("solve", THREE, "--out", "plan.csv")
    text = cli("evaluate", (tmp_path / "plan.csv").read_text()).stdout
    assert "gains nothing" in text
    assert "adds" not in text


def test_nobody_on_the_list_is_skipped(cli):
    content = THREE.replace("B,11", "B,")
    result = cli("evaluate", content, "--offer", "ab", "--skip-blank", exit_code=2)
    assert "line 3, column 'value': has no number" in result.stderr
