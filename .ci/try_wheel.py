"""Installs the one wheel in a folder into a new environment, and runs the main job from it.

Nothing may be compiled, and the commands run outside the checkout. It works on any system.
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "examples" / "upgrades.csv"
OPTIMUM = 1183.079942
"""What the README's example earns."""


def main(folder: Path, scratch: Path) -> None:
    (wheel,) = folder.resolve().glob("lastcall-*-abi3-*.whl")
    venv.create(scratch / "venv", with_pip=True)
    programs = scratch / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
    shutil.copy(EXAMPLE, scratch)

    def run(program: str, *words: str) -> bytes:
        return subprocess.check_output([programs / program, *words], cwd=scratch)

    run("pip", "install", "--only-binary", ":all:", str(wheel))
    sale = ("solve", EXAMPLE.name, "--items", "4")
    plan = json.loads(run("lastcall", *sale, "--json", "--out", "plan.xlsx"))
    assert plan["status"] == "optimal", plan
    assert math.isclose(plan["revenue"], OPTIMUM, rel_tol=1e-9), plan

    waiting, log = (
        shutil.copy(EXAMPLE.with_name(f"{n}.csv"), scratch) for n in ("waiting", "offers")
    )
    times = ("--deadline", "+1h", "--every", "30m")
    assert json.loads(run("lastcall", "next", waiting, "--log", log, *times, "--json"))["forecast"]
    assert json.loads(run("lastcall", "backtest", log, "--now", "2026-06-10", "--json"))["sales"]

    run("pip", "install", "--only-binary", ":all:", f"{wheel}[plot]")
    run("lastcall", *sale, "--report", "plan.html")
    assert f"{OPTIMUM:,.2f}" in (scratch / "plan.html").read_text("utf-8")
    print(f"{wheel.name} works")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
