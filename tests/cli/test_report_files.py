"""`--report` and `--plot` of each command."""

import hashlib
import re
import shlex
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from lastcall._cli import main
from tests.cli.lists import THREE, TWO_SALES
from tests.report.reading import HOSTILE, Page, texts_in

MENU = "customer,price,probability,sale\nA,80,0.6,x\nA,120,0.4,x\nB,80,0.5,x\nB,120,0.1,x\n"
BY = ["--by", "sale"]
COMMANDS = [
    ("solve", THREE, [], "What fewer or more offers earn"),
    ("solve", TWO_SALES, BY, "Sales side by side"),
    ("solve", TWO_SALES, [*BY, "--max-per-customer", 1], "Sales side by side"),
    ("solve", THREE, ["--quantity", "stock"], "Parties by size"),
    ("solve", TWO_SALES, [*BY, "--quantity", "stock", "--items", 2], "Parties by size"),
    ("rounds", THREE, ["--rounds", 2], "The waves"),
    ("rounds", THREE, ["--rounds", 1], "How many accept"),
    ("rounds", TWO_SALES, [*BY, "--rounds", 10**9], "The waves"),
    ("price", MENU, [], "Prices against demand"),
    ("price", MENU, BY, "Prices against demand"),
]


@pytest.mark.parametrize(("command", "content", "options", "title"), COMMANDS)
def test_the_picture_has_the_figures_of_the_page(cli, command, content, options, title):
    shown = cli(command, content, *options, "--json", "--report", "a.html", "--plot", "a.svg")
    assert shown.output == cli(command, content, *options, "--json").output
    page, drawn = Page("a.html"), texts_in(Path("a.svg").read_bytes())
    wanted = {"decision", "baselines", "risks", "changes", "offers", "misses", "origin"}
    assert wanted <= set(page.sections)
    assert title in drawn
    words = {text for text in drawn if re.match("[A-Z][a-z]+ ", text)}
    assert words == {t for figure in page.figures for t in figure if re.match("[A-Z][a-z]+ ", t)}


def test_the_command_on_the_page_makes_the_same_page(cli):
    content = THREE + "D,,0.5,1,0,no,no\n"
    cli("solve", content, "--skip-blank", "--offer-cost=cost", "--report", "my plan.html")
    first, origin = Path("my plan.html").read_bytes(), Page("my plan.html")["origin"]
    assert "Input list.csv Rows 3, and 1 more that were skipped" in origin
    assert hashlib.sha256(content.encode()).hexdigest() in origin
    Path("my plan.html").unlink()
    CliRunner().invoke(main, shlex.split(origin.partition("To make it again lastcall ")[2]))
    assert Path("my plan.html").read_bytes() == first


def test_standard_input_and_rows_without_ids(tmp_path):
    arguments = ["solve", "-", "--report", str(tmp_path / "a.html")]
    assert CliRunner().invoke(main, arguments, "value,probability\n5,0.5\n").exit_code == 0
    page = Page(tmp_path / "a.html")
    assert "Input standard input" in page["origin"]
    assert "Row 1 5.00" in page["offers"]


def test_those_who_were_contacted_are_in_no_list(cli):
    cli("rounds", THREE, "--rounds", 2, "--contacted", "c", "--report", "a.html")
    page = Page("a.html")
    assert "Had the offer already: 1 row" in page["decision"]
    assert "Offer to everyone, in one wave 10.14" in page["baselines"]
    # A is asked first, and B if A declines.
    assert "Now 1 6.00 0.20 0.00 Round 2 0.80 5.28 0.48 0.00" in page["waves"]
    assert page["misses"].endswith("B 11.00 60.0%")


def test_names_stay_text_in_a_picture(cli):
    rows = "".join('"{}",5,0.5\n'.format(name.replace('"', '""')) for name in HOSTILE)
    content = "sale,value,probability\n" + rows
    assert not cli("solve", content, *BY, "--plot", "a.svg").stderr
    assert set(HOSTILE) <= set(texts_in(Path("a.svg").read_bytes()))
    assert cli("solve", content, *BY, "--plot", "a.png").stderr.count("Warning") == 1


@pytest.mark.parametrize("command", [["solve"], ["rounds", "--rounds", 2], ["price"]])
@pytest.mark.parametrize(
    ("option", "name", "missing", "message"),
    [
        ("--report", "a.html", ["matplotlib", "jinja2"], "pip install matplotlib jinja2"),
        ("--plot", "a.png", ["matplotlib", "jinja2"], "pip install matplotlib\n"),
        ("--report", "a.pdf", [], "must end in one of .html"),
        ("--report", "list.csv", [], "is the input"),
        ("--plot", "absent/a.png", [], "there is no folder"),
    ],
)
def test_a_refusal_comes_before_the_file_is_read(
    cli, monkeypatch, command, option, name, missing, message
):
    for package in missing:
        monkeypatch.setitem(sys.modules, package, None)
    assert message in cli(command[0], "no table", *command[1:], option, name, exit_code=2).stderr
    assert [path.name for path in Path().iterdir()] == ["list.csv"]
