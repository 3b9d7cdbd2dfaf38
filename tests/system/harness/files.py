"""Writing configuration and unit files, which are put back after the test."""
import json
import shutil
import textwrap
from pathlib import Path
from typing import Union

from .cleanup import defer
from .command import require_guest, systemctl

UNIT_FOLDER = Path("/run/systemd/system")
WORK = Path("/var/tmp/work")


def read(path: Union[str, Path]) -> str:
    return Path(path).read_text(errors="surrogateescape").strip()


def write(path: Union[str, Path], content: object, mode: int = 0o644) -> Path:
    """Writes text (dedented), bytes, or anything else as JSON. Makes the folders."""
    require_guest()
    file = Path(path)
    if isinstance(content, str):
        data = textwrap.dedent(content).removeprefix("\n").encode()
    else:
        data = content if isinstance(content, bytes) else json.dumps(content, indent=2).encode()

    if file.exists():
        old = file.read_bytes()
        defer(lambda: file.parent.exists() and file.write_bytes(old))
    else:
        defer(lambda: file.unlink(missing_ok=True))
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(data)
    file.chmod(mode)
    return file


def work_folder() -> Path:
    """For the apps' user, on the disk, where what a program writes takes no RAM. It goes after the apps."""
    require_guest()
    WORK.mkdir(exist_ok=True)
    shutil.chown(WORK, "app")
    return WORK


def write_unit(name: str, text: str) -> None:
    """Adds a unit file. systemd loads it on first use."""
    write(UNIT_FOLDER / name, text)


def drop_in(unit: str, text: str, name: str = "test") -> None:
    """Adds a drop-in to a unit, and reloads systemd."""
    write(UNIT_FOLDER / f"{unit}.d" / f"{name}.conf", text)
    systemctl("daemon-reload")
