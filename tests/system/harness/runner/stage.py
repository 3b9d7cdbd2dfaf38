"""Building Memwarden, and laying out what a guest needs as an overlay."""
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

from .catalogue import FOLDER

ROOT = FOLDER.parents[1]
LAB = ROOT / "tests/lab"
BUILD = Path(os.environ.get("MEMWARDEN_BUILD", ROOT / "build"))

JOB = """#!/bin/sh
cd /lab/system && exec python3 -u -m harness.runner.agent "$@"
"""


def install(overlay: Path) -> None:
    if subprocess.run([LAB / "stage", overlay]).returncode != 0:
        sys.exit("the build failed")


def host_lmkd() -> Path:
    """A guest of another architecture has not needed it built. Several runners may ask at once."""
    BUILD.mkdir(exist_ok=True)
    with open(BUILD / "lmkd.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (BUILD / "build.ninja").exists():
            subprocess.run(["meson", "setup", BUILD, ROOT], check=True, stdout=subprocess.DEVNULL)
        subprocess.run(["ninja", "-C", BUILD, "lmkd/lmkd"], check=True, stdout=subprocess.DEVNULL)
    return BUILD / "lmkd/lmkd"


def add_packages(overlay: Path) -> None:
    if subprocess.run([LAB / "build-packages", overlay / "lab/packages"]).returncode != 0:
        sys.exit("the packages did not build")


def add_sanitized_lmkd(overlay: Path) -> None:
    build = BUILD / "tsan"
    setup = ["meson", "setup", "-Db_sanitize=thread", "-Dc_link_args=-static-libtsan", "-Dtests=disabled",
             "-Dman=false", str(build), str(ROOT)]
    ninja = ["ninja", f"-C{build}", "lmkd/lmkd"]
    for command in [ninja] if (build / "build.ninja").exists() else [setup, ninja]:
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode != 0:
            sys.exit(f"{result.stdout}{result.stderr}lmkd did not build with ThreadSanitizer")
    shutil.copy(build / "lmkd/lmkd", overlay / "lab/lmkd-tsan")


def add_tests(overlay: Path) -> Path:
    """Returns the script that runs tests in the guest."""
    tests = overlay / "lab/system"
    shutil.copytree(FOLDER, tests, ignore=shutil.ignore_patterns("__pycache__", ".mypy_cache"))
    # Compiling here spares the emulated CPU; a guest with another Python ignores the result.
    subprocess.run([sys.executable, "-m", "compileall", "-qq", "--invalidation-mode=unchecked-hash",
                    "-d", "/lab/system", tests])
    # What the manual's examples need: see harness/manual.py.
    for folder in ("docs", "tests/recordings"):
        shutil.copytree(ROOT / folder, overlay / "lab/source" / folder,
                        ignore=shutil.ignore_patterns("benchmark", "*.png"))
    shutil.copy(ROOT / "README.md", overlay / "lab/source")
    job = overlay / "lab/run-tests"
    job.write_text(JOB)
    return job
