"""The examples in the README and in docs/, as they are written there."""
import re
import subprocess
from pathlib import Path
from typing import Union

from .command import SCRATCH, run
from .files import read

SOURCE = Path("/lab/source")


def example(page: str, text: str) -> str:
    """The one code block of a page, such as docs/setup.md, that has this text in it."""
    blocks: list[str] = re.findall(r"^```\w*\n(.*?)^```", read(SOURCE / page), re.M | re.S)
    (block,) = (each for each in blocks if text in each)
    return block


def run_example(page: str, text: str, folder: Union[str, Path] = SCRATCH,
                user: str = "root") -> "subprocess.CompletedProcess[str]":
    """Runs that block as root, until a command fails. `user` is only what it finds in $USER."""
    script = f'sudo() {{ "$@"; }}\ncd {folder}\n{example(page, text)}'
    return run("bash", "-e", "-o", "pipefail", "-c", script, env={"USER": user}, timeout=300)
