"""The command ends plainly, whatever its surroundings do."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.lists import THREE

START = "import _lastcall_command; _lastcall_command.main()"
INTERRUPTED = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(
    lambda event, given: event == "import" and given[0] == "numpy" and signal.raise_signal(2)
)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "list.csv").write_text(THREE)

    def run(*options, first="", stdout=subprocess.DEVNULL, **variables):
        command = [sys.executable, "-c", first + START, "solve", "list.csv", *options]
        streams = {"stdout": stdout, "stderr": subprocess.PIPE}
        ended = subprocess.run(command, cwd=tmp_path, env=os.environ | variables, **streams)
        return ended.returncode, ended.stderr.decode()

    return run


def test_ctrl_c_during_the_imports(run):
    assert run(first=INTERRUPTED) == (130, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_full_standard_output(run, options):
    with Path("/dev/full").open("w") as full:
        code, errors = run(*options, stdout=full)
    assert (code, errors.count("\n")) == (1, 1)
    assert errors.startswith("Error: standard output cannot be written")


def test_a_notebooks_backend_and_a_users_tex_do_not_matter(run, tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    files = "--plot", "plan.png", "--report", "plan.html"
    assert run(*files, MPLBACKEND="a_backend_that_is_absent")[0] == 0
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("solve", ["--report", "p.html", "--turn-away-cost", 1e250]),
        ("solve", ["--report", "p.html", "--quantity", "n", "--items", 2]),
        ("solve", ["--report", "p.html", "--by", "n"]),
        ("evaluate", []),
        ("compare", []),
        ("rounds", ["--rounds", 2, "--report", "p.html"]),
        ("price", ["--price", "value", "--report", "p.html"]),
        ("price", ["--mean", "value", "--report", "p.html"]),
    ],
)
def test_vast_values(cli, command, options):
    content = "customer,value,probability,n,offer\n"
    content += "A,1e250,1e-300,1,no\nB,1e249,0.5,2,no\nC,1e-300,1,1,yes\nD,1e250,0.1,2,no\n"
    result = cli(command, content, *options)
    assert not [line for line in result.stderr.splitlines() if " took " not in line]
    assert "inf" not in result.stdout
    assert max(map(len, result.stdout.splitlines())) < 200
