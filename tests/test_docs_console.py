"""Every `$ lastcall ...` in a ```console block prints what the page says it prints.

Each page runs in a fresh folder that holds a copy of `examples/`. `$ cat FILE` checks a file that
is there, and otherwise creates it from the lines shown; `$ head -N FILE` checks its start. Other
programs are not run. `...` stands for any text. A command shown with no output only has to
succeed. Of standard error, only warnings and errors count.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from lastcall._cli import main

ROOT = Path(__file__).parents[1]


def steps(page):
    """Each command of a page, as its words and the output shown below it."""
    for block in re.findall(r"^```console\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command, _, shown = step.replace("\\\n", " ").partition("\n")
            yield shlex.split(command, comments=True), shown


PAGES = [
    page
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
    if any(words[0] == "lastcall" for words, _ in steps(page))
]


def run(words, shown):
    match words:
        case ["lastcall", *arguments]:
            result = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert result.exit_code == (2 if "Error: " in shown else 0), result.output
            notes = re.findall(r"^(?:Warning|Error): .*\n", result.stderr, re.M)
            return "".join(notes) + result.stdout if shown.strip() else shown
        case ["cat", name]:
            if not Path(name).exists():
                Path(name).write_text(shown.rstrip("\n") + "\n", "utf-8")
            return Path(name).read_text("utf-8-sig")
        case ["head", *lines, name]:
            count = int(lines[-1].lstrip("-n")) if lines else 10
            return "".join(Path(name).read_text("utf-8-sig").splitlines(keepends=True)[:count])
    return shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_console_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for words, shown in steps(page):
        printed = run(words, shown).rstrip()
        if not doctest.OutputChecker().check_output(shown.rstrip(), printed, doctest.ELLIPSIS):
            assert printed == shown.rstrip(), shlex.join(words)
