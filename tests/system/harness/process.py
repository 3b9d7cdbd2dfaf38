"""Looking at one process, and at its cgroup."""
import errno
import os
import select
import signal
from pathlib import Path
from typing import Callable, Optional

from .cleanup import defer
from .command import require_guest, run
from .files import read
from .waiting import DEADLINE, wait_for

CGROUP_ROOT = Path("/sys/fs/cgroup")
if (CGROUP_ROOT / "unified").is_dir():  # with cgroup v1, systemd keeps its tree here
    CGROUP_ROOT /= "unified"
FREEZER = Path("/run/freezer")


class Process:
    """Held by a pidfd, so a reused pid is never mistaken for it."""

    def __init__(self, pid: int) -> None:
        require_guest()
        self.pid = pid
        self._pidfd: Optional[int] = None
        try:
            self._pidfd = pidfd = os.pidfd_open(pid)
            defer(lambda: os.close(pidfd))
        except OSError as error:  # EINVAL: it is gone, and its number lives on as that of a process group
            if error.errno not in (errno.ESRCH, errno.EINVAL):
                raise

    def __repr__(self) -> str:
        return f"<process {self.pid}>"

    @property
    def alive(self) -> bool:
        if self._pidfd is None:
            return False
        poller = select.poll()
        poller.register(self._pidfd, select.POLLIN)
        return not poller.poll(0)

    def wait_dead(self, timeout: float = DEADLINE) -> None:
        wait_for(lambda: not self.alive, f"the death of {self}", timeout)

    def signal(self, number: int = signal.SIGUSR1) -> None:
        assert self._pidfd is not None, f"{self} is dead"
        signal.pidfd_send_signal(self._pidfd, number)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.wait_dead()

    def hold_in_the_kernel(self) -> Callable[[], object]:
        """cgroup v1's freezer holds even a killed process in D state. Returns what lets it go."""
        if not FREEZER.exists():
            FREEZER.mkdir()
            run("mount", "-t", "cgroup", "-o", "freezer", "none", FREEZER)
            (FREEZER / "held").mkdir()
        state = FREEZER / "held/freezer.state"
        (FREEZER / "held/cgroup.procs").write_text(str(self.pid))
        state.write_text("FROZEN")
        defer(lambda: state.write_text("THAWED"))
        wait_for(lambda: read(state) == "FROZEN")
        return lambda: state.write_text("THAWED")

    @property
    def score(self) -> int:
        return int(read(f"/proc/{self.pid}/oom_score_adj"))

    def status(self) -> dict[str, str]:
        rows = (line.partition(":") for line in read(f"/proc/{self.pid}/status").split("\n"))
        return {name: value.strip() for name, _, value in rows}

    def field(self, name: str) -> str:
        """A field of /proc/PID/status, or "" if the process has ended, as any may between two reads."""
        try:
            value = self.status()[name]
        except (FileNotFoundError, ProcessLookupError):
            return ""
        return value if self.alive else ""

    def size(self, field: str = "VmRSS") -> int:
        """A size from /proc/PID/status, in bytes."""
        return int(self.status()[field].split()[0]) * 1024

    @property
    def cgroup(self) -> Path:
        """The folder of the cgroup that the process is in now."""
        return CGROUP_ROOT / read(f"/proc/{self.pid}/cgroup").rpartition("0::/")[2]

    def attribute(self, name: str) -> str:
        """A file of its cgroup: attribute("memory.high")."""
        return read(self.cgroup / name)

    def counters(self, name: str) -> dict[str, int]:
        """A keyed file of its cgroup: counters("memory.events")["high"]."""
        return {key: int(value) for key, value in map(str.split, self.attribute(name).splitlines())}

    @property
    def frozen(self) -> bool:
        return self.counters("cgroup.events")["frozen"] == 1

    def neighbours(self) -> list["Process"]:
        """The other processes of its cgroup."""
        pids = map(int, self.attribute("cgroup.procs").split())
        return [Process(pid) for pid in pids if pid != self.pid]
