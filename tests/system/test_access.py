"""What a stranger and a member of the group can do."""
from pathlib import Path
from typing import Any, Iterator

from harness import (DAEMONS, MIB, Daemon, User, app, defer, lmkd, memlimiterd, pmgd, run, spawn, stays,
                     systemctl, wait_for, write)

DENIED = "org.freedesktop.DBus.Error.AccessDenied"
STRANGER, MEMBER = User(10001), User(1000, ["memwarden"])

Call = tuple[Daemon, str, str, list[Any]]


def changes_to(pid: int) -> list[Call]:
    return [(lmkd, "Register", "ui", [pid, 900]),
            (lmkd, "RegisterMany", "a(ui)", [[(pid, 900)]]),
            (lmkd, "Unregister", "u", [pid]),
            (lmkd, "Inhibit", "us", [pid, "why"]),
            (memlimiterd, "SetState", "us", [pid, "HOME"]),
            (memlimiterd, "SetStates", "a(usi)", [[(pid, "HOME", 1001)]]),
            (memlimiterd, "SetManualLimit", "ut", [pid, 100 * MIB]),
            (memlimiterd, "ClearManualLimit", "u", [pid]),
            (memlimiterd, "Trim", "uu", [pid, 80]),
            (memlimiterd, "Forget", "u", [pid])]


def other_privileged_calls() -> Iterator[Call]:
    yield from ((daemon, "Reload", "", []) for daemon in DAEMONS)
    yield from [(lmkd, "ListCandidates", "", []), (lmkd, "ListKills", "", []), (pmgd, "ListTargets", "", []),
                (memlimiterd, "ListProcesses", "", []), (memlimiterd, "Ignore", "s", ["none"]),
                (memlimiterd, "ListStatistics", "", []),
                (lmkd, "SetMinfreeLevels", "a(ti)", [[]]), (lmkd, "MakeRoom", "ti", [1, 0])]


def assert_denied(calls: list[Call], user: User) -> None:
    for daemon, method, signature, args in calls:
        assert daemon.error(method, signature, *args, user=user).name == DENIED, method


def test_a_stranger_can_only_read_status() -> None:
    systemctl("start", "memwarden.target")
    own = app("own", uid=STRANGER.uid)
    assert_denied([*changes_to(own.pid), *other_privileged_calls()], STRANGER)
    assert own.score == 0
    assert all(daemon.get("Version", user=STRANGER) for daemon in DAEMONS)
    assert memlimiterd.call("GetStatus", user=STRANGER)["enabled"]
    memlimiterd.call("SubscribeTrim", user=STRANGER)
    assert run("systemctl", "service-log-level", "lmkd", "debug", user=STRANGER, check=False).returncode != 0


def test_the_daemons_refuse_a_stranger_whom_the_bus_lets_through() -> None:
    def reload_bus() -> None:
        run("busctl", "call", "org.freedesktop.DBus", "/", "org.freedesktop.DBus", "ReloadConfig")

    policy = Path("/etc/dbus-1/system.d/open.conf")
    rules = "".join(f'<allow send_destination="{daemon.name}"/>' for daemon in DAEMONS)
    write(policy, f'<busconfig><policy user="{STRANGER.uid}">{rules}</policy></busconfig>')
    defer(lambda: (policy.unlink(), reload_bus()))
    systemctl("start", "memwarden.target")
    own = app("own", uid=STRANGER.uid)
    reload_bus()
    assert "Only root and the group" in lmkd.error("ListKills", user=STRANGER).message
    assert_denied([*changes_to(own.pid), *other_privileged_calls()], STRANGER)


def test_a_member_changes_apps_and_its_own_but_no_system_process() -> None:
    systemctl("start", "memwarden.target")
    system, own, other = app("system", uid=900), app("own", uid=MEMBER.uid), app("other")
    memlimiterd.call("SetState", "us", system.pid, "TOP")
    assert_denied(changes_to(system.pid), MEMBER)
    assert system.score == 0

    lmkd.call("Register", "ui", own.pid, 700, user=MEMBER)
    memlimiterd.call("SetState", "us", other.pid, "HOME", user=MEMBER)
    assert (own.score, other.score) == (700, 600)
    assert other.pid in [each["pid"] for each in memlimiterd.call("ListProcesses", user=MEMBER)]


def test_signals_count_only_from_the_names_owner() -> None:
    memlimiterd.configure("freeze_delay_ms=600000")
    systemctl("start", "memwarden.target")
    cached, monitor = app("cached"), spawn("memctl", "monitor", "--json")
    memlimiterd.call("SetState", "us", cached.pid, "CACHED_EMPTY")
    monitor.wait_output("Watching")
    connections = run("busctl", "list", "--unique").stdout.splitlines()
    (listener,) = (line.split()[0] for line in connections if f" {monitor.pid} memctl" in line)

    killed = [pmgd.path, pmgd.interface, "Killed", "ussa{sv}", 7, "x", "FORGED", 1, "pid", "u", 7]
    pressure = [lmkd.path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", lmkd.interface,
                1, "Pressure", "s", "critical", 0]
    for user in (STRANGER, None):  # the bus's policy stops a stranger; root gets as far as the daemon
        for destination, words in ((lmkd.name, killed), (listener, killed), (memlimiterd.name, pressure)):
            run("busctl", "emit", f"--destination={destination}", *words, user=user)
        run("busctl", "emit", *killed, user=user)
        run("busctl", "emit", *pressure, user=user)

    stays(lambda: not cached.frozen, 1)
    assert lmkd.get("KillCount") == 0 and "FORGED" not in monitor.output and "critical" not in monitor.output


def test_a_second_instance_leaves_the_first_alone() -> None:
    systemctl("start", "memwarden.target")
    limited = app("limited")
    memlimiterd.call("SetState", "us", limited.pid, "SERVICE")
    high = wait_for(lambda: limited.attribute("memory.high").replace("max", ""))
    for daemon in DAEMONS:
        second = run(daemon.program, check=False)
        assert second.returncode == 1 and f"Another {daemon.program} is running" in second.stderr
    assert limited.attribute("memory.high") == high
    run("lmkd", "--reinit")
