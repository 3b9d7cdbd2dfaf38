"""Taking the guest back to a known state between tests, in far less time than a boot."""
import contextlib
import os
import shutil
import signal
from pathlib import Path

from ..command import SCRATCH, require_guest, systemctl
from ..daemons import DAEMONS
from ..files import WORK
from ..machine import swap_off
from ..process import CGROUP_ROOT

REMOVED = ("/etc/memwarden", "/usr/lib/memwarden", "/vendor", "/data", "/var/lib/lmkd", "/var/lib/pmgd",
           "/var/lib/memlimiterd", "/etc/task_profiles.json", "/var/tmp/home", str(WORK))
EMPTIED = (Path("/run/memwarden"), SCRATCH)
UNIT_FOLDERS = [Path(top, "systemd", name)
                for top in ("/etc", "/run") for name in ("system", "system.control")]
TRANSIENT_UNITS = Path("/run/systemd/transient")
DATA_FILE = "/var/lib/lab-data"


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _unit_files() -> set[Path]:
    return {path for folder in UNIT_FOLDERS for path in folder.glob("*")}


def _runner_pids() -> set[int]:
    return set(map(int, (CGROUP_ROOT / "system.slice/lab-job.service/cgroup.procs").read_text().split()))


def _kill(pids: set[int]) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


class Baseline:
    """The guest as it booted."""

    def __init__(self) -> None:
        require_guest()
        SCRATCH.mkdir(exist_ok=True)
        self._unit_files, self._pids = _unit_files(), _runner_pids()
        self._added_files: set[Path] = set()
        self._added_units: set[str] = set()

    def note_units(self) -> None:
        """Remembers the unit files and drop-ins that the test added."""
        self._added_files = _unit_files() - self._unit_files
        self._added_units = {path.name for path in self._added_files if path.is_file()}

    def stop_everything(self) -> None:
        """Apps are killed outright, since a frozen or throttled one would sit out its stop timeout."""
        units = self._added_units | {path.name for path in TRANSIENT_UNITS.glob("*") if path.is_file()}
        units |= {path.name for path in CGROUP_ROOT.glob("user.slice/*/user@*.service")}
        _kill(_runner_pids() - self._pids)
        for folder, _, _ in os.walk(CGROUP_ROOT):
            if units.intersection(Path(folder).parts):
                with contextlib.suppress(OSError):
                    _kill(set(map(int, Path(folder, "cgroup.procs").read_text().split())))
        units = {unit.replace("@.", "@*.") for unit in units}
        systemctl("stop", "--", "memwarden.target", *(each.unit for each in DAEMONS), *units, check=False)

    def restore(self) -> None:
        """Follows stop_everything()."""
        for path in (*map(Path, REMOVED), *(_unit_files() - self._unit_files),
                     *(path for folder in EMPTIED for path in folder.glob("*"))):
            _remove(path)
        swap_off()
        with open(DATA_FILE, "rb") as data:  # or its pages would not be charged to the next reader
            os.posix_fadvise(data.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if self._added_files:
            systemctl("daemon-reload")
        systemctl("reset-failed")
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
