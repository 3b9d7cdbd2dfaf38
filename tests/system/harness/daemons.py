"""Memwarden's three daemons, each as a unit and as a bus object, and memctl."""
import json
import subprocess
from typing import Any, Optional

from .bus import BusObject
from .command import User, run, systemctl, unit_property
from .files import write
from .journal import journal
from .machine import kernel_victims
from .process import Process
from .waiting import wait_for

UNIT_FAILED = "d9b373ed55a64feb8242e02dbe79a49c"  # systemd's MESSAGE_ID


class Daemon(BusObject):
    def __init__(self, program: str, name: str, config: str) -> None:
        super().__init__(name)
        self.program, self.unit, self.config = program, f"{program}.service", config
        self.expected_failures: list[str] = []

    def configure(self, content: object) -> None:
        """Writes lmkd.conf, pmgd.json or memlimiterd.conf in /etc/memwarden, as write() does."""
        write(self.config, content)

    def start(self, config: object = None) -> None:
        """Returns when the daemon is ready."""
        if config is not None:
            self.configure(config)
        systemctl("start", self.unit)

    def stop(self) -> None:
        systemctl("stop", self.unit)

    def restart(self) -> None:
        systemctl("restart", self.unit)

    def kill(self, wait_for_restart: bool = True) -> None:
        """Sends SIGKILL, and by default waits until systemd has brought the daemon back."""
        victim = self.process
        self.expect_failure("signal")
        victim.kill()
        if wait_for_restart:
            wait_for(lambda: self.pid not in (0, victim.pid) and self.active, f"the restart of {self.unit}")

    def expect_failure(self, result: str) -> None:
        """Excuses one failure of the unit, by systemd's name for it: "signal", "watchdog", "exit-code"."""
        self.expected_failures.append(result)

    @property
    def active(self) -> bool:
        return unit_property(self.unit, "ActiveState") == "active"

    @property
    def pid(self) -> int:
        return int(unit_property(self.unit, "MainPID"))

    @property
    def process(self) -> Process:
        pid = self.pid
        assert pid, f"{self.unit} is not running"
        return Process(pid)


lmkd = Daemon("lmkd", "org.memwarden.Lmkd1", "/etc/memwarden/lmkd.conf")
pmgd = Daemon("pmgd", "org.memwarden.Pmgd1", "/etc/memwarden/pmgd.json")
memlimiterd = Daemon("memlimiterd", "org.memwarden.Limiter1", "/etc/memwarden/memlimiterd.conf")
DAEMONS = (lmkd, pmgd, memlimiterd)


def unexpected_failures() -> list[str]:
    """The crashes, watchdog timeouts and unclean exits of this test that it did not ask for."""
    excused = {daemon.unit: list(daemon.expected_failures) for daemon in DAEMONS}
    found = []
    for entry in journal(MESSAGE_ID=UNIT_FAILED):
        unit, result = entry.get("UNIT", ""), entry["UNIT_RESULT"]
        if result in excused.get(unit, ()):
            excused[unit].remove(result)
        elif unit in excused:
            found.append(f"{unit} failed with result '{result}'")
    return found


def victims() -> set[int]:
    """The pids that lmkd or the kernel has killed since the test began."""
    return {kill["pid"] for kill in lmkd.call("ListKills") or []} | set(kernel_victims())


def memctl(*arguments: object, check: bool = True,
           user: Optional[User] = None) -> "subprocess.CompletedProcess[str]":
    return run("memctl", *arguments, check=check, user=user)


def memctl_json(*arguments: object, user: Optional[User] = None) -> Any:
    return json.loads(memctl(*arguments, "--json", user=user).stdout)
