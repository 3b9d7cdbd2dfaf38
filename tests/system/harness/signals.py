"""Recording D-Bus signals with `busctl monitor`."""
import itertools
import json
from dataclasses import dataclass
from typing import Any, Callable

from .apps import spawn
from .command import run
from .marshal import from_json
from .waiting import DEADLINE, wait_for

MARKER = "org.memwarden.Test"

_serial = itertools.count()


@dataclass
class Signal:
    sender: str  # a unique name
    interface: str
    member: str
    args: list[Any]


class Signals:
    """Records the signals of some interfaces, or of all, from construction to the end of the test."""

    def __init__(self, *interfaces: str) -> None:
        rules = [f"type='signal',interface='{each}'" for each in (*interfaces, MARKER)]
        matches = [f"--match={rule}" for rule in (rules if interfaces else ["type='signal'"])]
        self._monitor = spawn("busctl", "monitor", "--json=short", *matches)
        marker = f"subscribed{next(_serial)}"
        wait_for(lambda: self._mark(marker), "busctl monitor to subscribe")

    def _mark(self, marker: str) -> bool:
        run("busctl", "emit", "/", MARKER, marker)
        return f'"{marker}"' in self._monitor.output

    def _recorded(self, member: str) -> list[Signal]:
        messages = (json.loads(line) for line in self._monitor.output.split("\n")[:-1] if line[:1] == "{")
        return [Signal(each["sender"], each["interface"], each["member"], from_json(each["payload"]["data"]))
                for each in messages if each["interface"] != MARKER and member in ("", each["member"])]

    def all(self, member: str = "") -> list[Signal]:
        """Every such signal that the bus had passed on when this was called, in order."""
        marker = f"synced{next(_serial)}"
        self._mark(marker)
        self._monitor.wait_output(f'"{marker}"')
        return self._recorded(member)

    def wait(self, member: str, where: Callable[[Signal], object] = bool,
             timeout: float = DEADLINE) -> Signal:
        """The first such signal: wait("Killed", lambda signal: signal.args[0] == hog.pid)."""
        return wait_for(lambda: [each for each in self._recorded(member) if where(each)], member, timeout)[0]
