"""What the tests of lmkd share: a client of Android's socket, and some calls on the bus."""
import os
import socket
import struct
from typing import Any

from harness import Process, User, defer, kernel_victims, lmkd, stays, wait_for

MARK = 1000
SOCKET = "/run/lmkd/socket"
(TARGET, PROCPRIO, PROCREMOVE, PROCPURGE, GETKILLCNT, SUBSCRIBE, PROCKILL, UPDATE_PROPS, STAT_KILL_OCCURRED,
 START_MONITORING, BOOT_COMPLETED, PROCS_PRIO) = range(12)


def pack(*words: int) -> bytes:
    return struct.pack(f"!{len(words)}i", *words)


class Client:
    """With a pid or a uid, its packets carry those credentials, which root may state."""

    def __init__(self, pid: int = 0, uid: int = 0) -> None:
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        defer(self.socket.close)
        self.socket.settimeout(45)
        self.socket.connect(SOCKET)
        self._credentials = struct.pack("3i", pid or os.getpid(), uid, uid)

    def send(self, *words: int) -> None:
        self.socket.sendmsg([pack(*words)], [(socket.SOL_SOCKET, socket.SCM_CREDENTIALS, self._credentials)])

    def receive(self) -> bytes:
        return self.socket.recv(1024)

    def ask(self, *words: int) -> int:
        self.send(*words)
        command, value = struct.unpack("!2i", self.receive())
        assert command == words[0]
        return int(value)

    def do(self, *words: int) -> None:
        """Sends a command that has no reply, and waits until it has been handled."""
        self.send(*words)
        self.ask(GETKILLCNT, 0, 0)


def registered() -> dict[int, int]:
    """Scores by pid."""
    return {each["pid"]: each["score"] for each in lmkd.call("ListCandidates") or [] if each["registered"]}


def own_kills() -> list[dict[str, Any]]:
    """Without the kernel's."""
    return [kill for kill in lmkd.call("ListKills") or [] if kill["requester"] != "kernel"]


def kills(at_least: int = 1) -> list[dict[str, Any]]:
    return wait_for(lambda: (found := own_kills()) and len(found) >= at_least and found)


def pidfd_of(pid: int) -> int:
    pidfd = os.pidfd_open(pid)
    defer(lambda: os.close(pidfd))
    return pidfd


def request_kill(pidfd: int, details: str = "{}", user: User | None = None) -> str:
    # The types are spelt out, since gdbus cannot learn them from an lmkd that is stopped.
    return lmkd.gdbus("RequestKill", f"handle {pidfd}", "'BY_HAND'", f"@a{{sv}} {details}",
                      pass_fds=[pidfd], user=user)


def inhibit(pid: int) -> int:
    """Returns the descriptor. Neither busctl nor gdbus can keep one."""
    from gi.repository import Gio, GLib
    reply, fds = Gio.bus_get_sync(Gio.BusType.SYSTEM).call_with_unix_fd_list_sync(
        lmkd.name, lmkd.path, lmkd.name, "Inhibit", GLib.Variant("(us)", (pid, "an update")), None, 0, -1)
    return int(fds.steal_fds()[reply[0]])


def candidate(unit: str) -> dict[str, Any]:
    """The first app of this unit in kill order."""
    return next(each for each in lmkd.call("ListCandidates") if each["unit"] == unit)


def assert_victims(*expected: Process) -> None:
    """In that order, by the hand of lmkd, or of the kernel if that comes first and finds the mark."""
    found = wait_for(lambda: len(records := lmkd.call("ListKills") or []) >= len(expected) and records)
    assert [kill["pid"] for kill in found] == [each.pid for each in expected]
    scores = kernel_victims()
    assert scores.keys() <= {each.pid for each in expected}
    assert all(scores[kill["pid"]] == MARK for kill in found if kill["requester"] == "kernel"), scores


def assert_dies_alone(victim: Process, *survivors: Process) -> None:
    victim.wait_dead(120)
    stays(lambda: all(each.alive for each in survivors), 2, "the survivors' life")
    assert_victims(victim)


def assert_only_victim(victim: Process, *survivors: Process) -> dict[str, Any]:
    """By the hand of lmkd. Returns the record."""
    victim.wait_dead(120)
    stays(lambda: all(each.alive for each in survivors), 2, "the survivors' life")
    assert [kill["pid"] for kill in kills()] == [victim.pid] and kernel_victims().keys() <= {victim.pid}
    return kills()[0]
