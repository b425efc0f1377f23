"""Getting the project onto a machine as users do, with no help from the checkout."""

import os
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def shell(*command, cwd=None, **variables):
    """The output of a command that must succeed, and that cannot import the checkout."""
    folders = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    others = [f for f in folders if f and not Path(f, "spacetime_kriging").exists()]
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("GIT_")}
    environment = {**inherited, "PYTHONPATH": os.pathsep.join(others), **variables}
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env={name: str(text) for name, text in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=300,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def commit_working_tree(folder):
    """A new repository of the files as they are now, so that uncommitted work is tested too."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", *_ignored()))
    identity = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "The working tree"]):
        shell("git", *command, cwd=folder)
    return folder


def _ignored():
    return [line.strip("/") for line in (ROOT / ".gitignore").read_text().split()]
