"""A plain install, in a new environment away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.problems import PAPER_OPTIMA, certified

ROOT = Path(__file__).parents[2]


def run(*command, folder=None, status=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def check_commands():
    done = run("env/bin/trussproblem", "solve", "sloped-beam", "--json", "--out", "out", "--export", "html")
    result = json.loads(done.stdout)
    assert (result["backend"], result["objective"]) == ("scipy", certified(PAPER_OPTIMA["sloped-beam"]))
    assert "irbilevel[cholmod]" in done.stderr
    assert "irbilevel[formats]" in run("env/bin/trussproblem", "plot", "out", "-o", "a.dxf", status=2).stderr
    assert "sloped-beam" in run("env/bin/irbilevel", "list").stdout


def test_from_a_wheel_and_from_a_git_url(scratch):
    source = scratch / "source"
    for package in ("irbilevel", "trussproblem"):
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", source)
    (wheel,) = Path("dist").iterdir()
    assert {"irbilevel/py.typed", "trussproblem/py.typed"} <= set(zipfile.ZipFile(wheel).namelist())
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--only-binary", ":all:", "--no-compile", wheel)
    check_commands()

    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *arguments, folder=source)
    run("env/bin/pip", "uninstall", "--yes", "irbilevel")
    run("env/bin/pip", "install", f"git+{source.as_uri()}")
    check_commands()
