"""What `--out` writes opens in the user's program, and starts the next round."""

import datetime
import json
import shlex
from decimal import Decimal
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from lastcall._files import limits
from tests.files.columns import sheet_with

HEADER = ["customer", "value", "probability"]
GERMAN = "customer;value;probability;Gewicht\r\nMüller;1.300,50 €;20 %;1,50\r\n007;110,-;60%;2\r\n"


def cells(name):
    return [list(row) for row in openpyxl.load_workbook(name).active.iter_rows()]


def revenue(result):
    return json.loads(result.stdout)["revenue"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
@pytest.mark.parametrize("first_line", ["", "sep=;\r\n"])
def test_the_same_format(cli, encoding, first_line):
    options = ["--encoding", encoding] * (encoding == "cp1250")
    content = (first_line + GERMAN).encode(encoding)
    cli("solve", content, "--items", 2, "--out", "out.csv", "--same-format", *options)
    lines = zip(GERMAN.splitlines(), ["offer;win_probability", "true;0,2", "true;0,6"], strict=True)
    expected = first_line + "".join(f"{own};{added}\r\n" for own, added in lines)
    assert Path("out.csv").read_bytes() == expected.encode(encoding)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (GERMAN, [], "needs --out FILE.csv"),
        (GERMAN, ["--out", "out.xlsx"], "needs --out FILE.csv"),
        (GERMAN, ["--out", "out.tsv"], "would have no tabs"),
        (sheet_with([HEADER, ["A", 1, 1]]), ["--out", "out.csv"], "is not a CSV file"),
    ],
    ids=range(4),
)
def test_the_same_format_is_refused_where_it_cannot_apply(cli, content, options, message):
    assert message in cli("solve", content, "--same-format", *options, exit_code=2).stderr


def test_csv_becomes_a_workbook_of_numbers_and_text(cli):
    cli("solve", GERMAN, "--items", 2, "--out", "out.xlsx")
    header, first, second = cells("out.xlsx")
    assert [cell.value for cell in header] == [*HEADER, "Gewicht", "offer", "win_probability"]
    assert [cell.value for cell in first] == ["Müller", 1300.5, 0.2, 1.5, True, 0.2]
    assert [cell.number_format for cell in first[1:4]] == ['#,##0.00 "€"', "0%", "0.00"]
    assert [cell.value for cell in second[:4]] == ["007", 110, 0.6, 2]


def test_a_workbook_keeps_the_type_and_the_format_of_each_cell(cli):
    row = [(7, "000"), (300, "#,##0.00"), (0.2, "0%"), (46143, 14), (0.375, "h:mm"), True, "12"]

    def hide_column(sheet, _):
        sheet.set_column(6, 6, options={"hidden": True})

    cli("solve", sheet_with([[*HEADER, *"abcd"], row], hide_column), "--out", "out.xlsx")
    Path("in.xlsx").write_bytes(Path("list.csv").read_bytes())
    before, after = cells("in.xlsx")[1], cells("out.xlsx")[1][:-2]
    assert [(c.value, c.number_format) for c in after] == [
        (c.value, c.number_format) for c in before
    ]
    assert [cell.value for cell in after[3:5]] == [datetime.datetime(2026, 5, 1), datetime.time(9)]
    assert (after[0].parent.title, after[0].parent.column_dimensions["G"].hidden) == ("Data", True)


def test_text_stays_text_in_a_workbook(cli):
    texts = [
        "=1+1",
        "{=A1}",
        "+44",
        "@x",
        "http://a.example",
        "<r><t>a&</t></r>",
        "_x0041_",
        "_x0041_x0042_",
        "a\x01",
    ]
    rows = [{"customer": text, "value": 1, "probability": 1, "=h": "TRUE"} for text in texts]
    cli("solve", json.dumps(rows), "--out", "out.xlsx")
    written = [cell for row in cells("out.xlsx") for cell in (row[0], row[3])]
    assert {(cell.data_type, cell.hyperlink) for cell in written} == {("s", None)}
    again = cli("solve", Path("out.xlsx").read_bytes(), "--items", 99, "--json")
    assert json.loads(again.stdout)["sales"][0]["offered"] == texts


def test_what_a_sheet_cannot_hold_is_refused_and_not_cut(cli, monkeypatch):
    content = f"value,probability,note\n1,1,a\n1,1,{'a' * 40_000}\n"
    refusal = cli("solve", content, "--out", "out.xlsx", exit_code=2).stderr
    assert "line 3, column 'note': is over the limit of 32,767 characters" in refusal
    monkeypatch.setattr(limits, "SHEET_ROWS", limits.SHEET_ROWS._replace(most=1))
    assert "rows in a sheet" in cli("solve", content, "--out", "out.xlsx", exit_code=2).stderr
    assert not Path("out.xlsx").exists()


def test_a_price_list_as_a_workbook(cli):
    cli("price", "customer,price,probability\nA,80,0.6\nA,99,0.4\n", "--out", "out.xlsx")
    assert [cell.value for cell in cells("out.xlsx")[1]] == ["A", True, 80, 0.6, 0.6]


MENU = "customer\tprice\tprobability\nA\t10,5\t60%\nA\t99,5\t40%\n"


def test_a_result_is_not_taken_for_the_input_column_of_its_name(cli):
    cli("price", MENU, "--out", "out.parquet")
    assert pl.read_parquet("out.parquet").row(0) == ("A", True, 99.5, 0.4, 0.4)
    cli("price", MENU, "--out", "out.tsv", "--same-format")
    assert Path("out.tsv").read_text().splitlines()[1] == "A\ttrue\t99,5\t0,4\t0,4"
    options = "--probability", "win_probability", "--out", "out.parquet"
    cli("solve", "value,win_probability\n5,100%\n4,100%\n", *options)
    assert pl.read_parquet("out.parquet")["win_probability"].to_list() == [1, 0]


def test_a_workbook_hides_rows_and_needs_no_column_for_it(cli):
    content = "value,probability,hidden_in_workbook\n9,1,true\n5,1,false\n"
    assert revenue(cli("solve", content, "--json")) == 5
    assert revenue(cli("solve", content, "--json", "--keep-hidden")) == 9
    cli("rounds", content, "--rounds", 2, "--skip-hidden", "--out", "out.xlsx")
    header = cells("out.xlsx")[0]
    assert [cell.value for cell in header] == ["value", "probability", "offer", "contacted"]
    assert header[0].parent.row_dimensions[2].hidden


def listed(values, chances, heading="probability"):
    return [["customer", "value", heading], *zip("ABC", values, chances, strict=True)]


def as_csv(rows):
    return "".join(";".join(map(str, row)) + "\n" for row in rows)


VALUES, CHANCES = [3000, 1100.125, 1000], [0.2, 0.6, 1]
SHOWN = [(chance, "0%") for chance in CHANCES]
NAMED = ["--probability", "Win %"]
FIRST_ROUNDS = {
    "two scales": (as_csv(listed(VALUES, ["20%", 60, "100%"])), ["--percent"]),
    "signs and the option": (as_csv(listed(VALUES, ["20%", "60%", "100%"])), ["--percent"]),
    "signs and a heading": (as_csv(listed(VALUES, ["20%", "60%", "100%"], "Win %")), NAMED),
    "formats and a heading": (sheet_with(listed(VALUES, SHOWN, "Win %")), NAMED),
    "formats and the option": (sheet_with(listed(VALUES, [SHOWN[0], 60, 100])), ["--percent"]),
    "text among numbers": (
        sheet_with(listed(["3.000", *VALUES[1:]], CHANCES)),
        ["--decimal", "comma"],
    ),
    "stored numbers": (sheet_with(listed(VALUES, CHANCES)), ["--decimal", "comma"]),
    "json": (
        json.dumps([dict(zip(HEADER, row, strict=True)) for row in listed(VALUES, CHANCES)[1:]]),
        ["--decimal", "comma"],
    ),
}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(("content", "options"), FIRST_ROUNDS.values(), ids=FIRST_ROUNDS)
def test_the_same_options_read_the_next_round(cli, content, options, suffix):
    cli("rounds", content, "--rounds", 2, "--out", f"next.{suffix}", *options)
    last = cli("rounds", Path(f"next.{suffix}").read_bytes(), "--rounds", 1, "--json", *options)
    assert (revenue(last), last.stderr) == (pytest.approx(0.3 * 1100.125 + 0.7 * 1000), "")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_hidden_rows_stay_out_of_later_rounds_and_keep_their_record(cli, suffix):
    rows = [[*HEADER, "contacted"], ["X", 9000, 1, False], ["Y", "gone", 1, True]]
    rows += listed(VALUES, CHANCES)[1:]
    content = sheet_with(rows, lambda sheet, _: [sheet.set_row(at, 0) for at in (1, 2)])
    first = cli("rounds", content, "--rounds", 2, "--skip-hidden", "--out", f"next.{suffix}")
    _, _, name, *options = shlex.split(first.stdout.splitlines()[-1])
    last = cli("rounds", Path(name).read_bytes(), *options, "--json")
    assert json.loads(last.stdout)["offered"] == ["B", "C"]
    cli("rounds", Path(name).read_bytes(), "--rounds", 1, "--skip-hidden", "--out", "last.csv")
    written = pl.read_csv("last.csv")
    assert (written["value"][1], written["contacted"].to_list()) == ("gone", [False] + [True] * 4)


@pytest.mark.parametrize(
    ("name", "total"), [("bank_marketing", 262470.696864), ("hotel_bookings", 23273.151251)]
)
def test_a_real_list_goes_through_a_workbook(cli, real_data, name, total):
    options = "--items", 4, "--json"
    cli("solve", (real_data / f"{name}.csv").read_bytes(), *options, "--out", "out.xlsx")
    scored = json.loads(cli("evaluate", Path("out.xlsx").read_bytes(), *options).stdout)
    assert scored["yours"].pop("breaks") == []
    assert scored["yours"] == pytest.approx(scored["best"])
    assert scored["best"]["revenue"] == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_small_percentages_are_read_again_under_the_same_option(cli, suffix):
    content = as_csv(listed(VALUES, ["0.2%", "0.6%", "1%"]))
    options = "--percent", "--items", 0
    cli("rounds", content, "--rounds", 2, *options, "--out", f"next.{suffix}")
    again = cli("solve", Path(f"next.{suffix}").read_bytes(), "--percent", "--items", 3, "--json")
    assert revenue(again) == pytest.approx(6 + 6.60075 + 10)


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx"])
@pytest.mark.parametrize("own", [("Suite", "Tea"), ("true", "false")])
@pytest.mark.parametrize("command", [["solve"], ["rounds", "--rounds", 2]])
def test_the_users_offer_is_kept_and_ours_is_replaced(cli, command, own, suffix):
    if command[0] == "rounds" and suffix == "json":
        suffix = "tsv"
    content = "value,probability,offer\n30,0.2,{}\n11,0.6,{}\n".format(*own)
    first = cli(command[0], content, *command[1:], "--out", f"1.{suffix}")
    assert "keeps your column 'offer' as 'offer_original'" in first.stderr
    assert not cli("solve", Path(f"1.{suffix}").read_bytes(), "--out", "2.csv").stderr
    written = pl.read_csv("2.csv", infer_schema=False)
    assert [name for name in written.columns if "offer" in name] == ["offer_original", "offer"]
    assert tuple(written["offer_original"]) == own


def test_a_record_of_past_offers_is_no_earlier_plan(cli):
    cli("solve", "value,offer,probability,contacted\n5,false,1,true\n", "--out", "out.csv")
    assert pl.read_csv("out.csv").select("offer_original", "offer").row(0) == (False, True)


def test_a_column_that_was_read_is_kept_under_a_results_name(cli):
    cli(
        "price", "mean,price,Probability\n4,7,high\n", "--demand", "exponential", "--out", "out.csv"
    )
    assert Path("out.csv").read_text().startswith("mean,price_original,Probability_original,offer,")
    options = "--value", "offer", "--rounds", 2, "--out", "next.csv"
    assert "Rename it" in cli("rounds", "offer,probability\n5,1\n", *options, exit_code=2).stderr


def test_a_formula_that_was_never_computed_is_not_copied_into_the_letters(cli):
    content = sheet_with([[*HEADER, "coupon"], ["A", 1, 1, "=B2*10"]])
    assert revenue(cli("solve", content, "--json")) == 1
    assert "column 'coupon'" in cli("solve", content, "--out", "out.csv", exit_code=2).stderr


def test_text_that_a_sheet_would_change_is_refused(cli):
    content = "value,probability,note\n1,1,_x0041\x01\n"
    assert "would cut or change" in cli("solve", content, "--out", "out.xlsx", exit_code=2).stderr


def test_a_sheet_counts_a_cells_length_in_utf_16(cli):
    content = f"value,probability,note\n1,1,{chr(0x1F600) * 20_000}\n"
    assert "32,767 characters" in cli("solve", content, "--out", "out.xlsx", exit_code=2).stderr


def test_a_decimal_that_a_sheet_would_round_is_text(cli):
    own = [Decimal("0.12345678901234567891"), Decimal("12.5")]
    pl.DataFrame({"value": [1, 2], "probability": 1, "own": own}).write_parquet("in")
    cli("solve", Path("in").read_bytes(), "--out", "out.xlsx")
    assert [row[2].value for row in cells("out.xlsx")[1:]] == [str(own[0]), 12.5]
