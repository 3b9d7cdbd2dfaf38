"""One death, one signal, one record: whoever decides, and whatever races or is away."""
import itertools
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import (DAEMONS, MIB, App, Signals, app, defer, has_owner, kernel_oom_kills, lmkd, logged,
                     meminfo, memctl_json, memlimiterd, pmgd, spawn, stays, systemctl, unit_property,
                     wait_for, write)
from lmkd_client import inhibit, kills, pidfd_of, registered, request_kill
from test_lmkd import fill_memory_until_dead, stop_thread

BOTH_RELEASES = True
HOOK, GATE = "/etc/memwarden/hook", Path("/run/memwarden/gate")


def all_signals() -> Signals:
    return Signals(*(daemon.interface for daemon in DAEMONS))


def deaths(signals: Signals) -> list[tuple[str, int]]:
    return [(each.interface, each.args[0]) for each in signals.all("Killed")]


def guard(name: str, mib: int = 10, **settings: Any) -> None:
    pmgd.configure({"targets": [{"target_cmd": name, "uid": 10000, "anon_limit_in_mb": mib, **settings}]})


def leaker(name: str, ceiling: int = 20) -> App:
    return app(name, f"--wait leak 50 {ceiling}", argv0="leaker")


def stuck(name: str) -> App:
    """An app that will be pinned at memlimiterd's limit once it is signalled."""
    started = app(name, "--wait leak 50")
    memlimiterd.call("SetState", "us", started.pid, "SERVICE")
    memlimiterd.call("SetManualLimit", "ut", started.pid, 16 * MIB)
    wait_for(lambda: started.attribute("memory.high") == str(16 * MIB))
    return started


def write_waiting_hook() -> None:
    """It holds up a daemon's kill until the gate is there."""
    write(HOOK, f"#!/bin/sh\necho >>{GATE}.waiting\nuntil [ -e {GATE} ]; do sleep 0.05; done\n")
    os.chmod(HOOK, 0o755)


def hooks_waiting() -> int:
    waiting = GATE.with_suffix(".waiting")
    return len(waiting.read_text()) if waiting.exists() else 0


def race(victim: App, signals: Signals) -> None:
    """A daemon's request, root's, and lmkd's own choice all fall due as lmkd wakes, and the daemon's patience
    is running out at the same time."""
    requests = spawn("busctl", "monitor", "--match=member='RequestKill'", "--match=member='MakeRoom'")
    requests.wait_output("Monitoring")
    victim.signal()
    wait_for(hooks_waiting)
    lmkd.call("Register", "ui", victim.pid, 1000)
    arbiter, pidfd = lmkd.process, pidfd_of(victim.pid)
    arbiter.signal(signal.SIGSTOP)
    defer(lambda: arbiter.signal(signal.SIGCONT))

    with ThreadPoolExecutor() as pool:
        room = pool.submit(lmkd.call, "MakeRoom", "ti", meminfo()["MemAvailable"] + 8 * MIB, 1000)
        by_hand = pool.submit(request_kill, pidfd)
        requests.wait_output("Member=", 2)
        GATE.touch()
        requests.wait_output("Member=RequestKill", 2)
        arbiter.signal(signal.SIGCONT)
        assert room.result() and by_hand.result() in ("('killed',)", "('already-dying',)")

    victim.wait_dead()
    stays(lambda: [kill["pid"] for kill in kills()] == [victim.pid], 1)
    assert [pid for _, pid in deaths(signals)] == [victim.pid] and len(logged("^Kill '")) == 1


def test_the_guardian_root_and_lmkd_make_one_death() -> None:
    write_waiting_hook()
    guard("leaker", on_breach=HOOK, on_breach_timeout_secs=100)
    systemctl("start", "memwarden.target")
    race(leaker("victim"), all_signals())


def test_the_limiter_root_and_lmkd_make_one_death() -> None:
    write_waiting_hook()
    memlimiterd.configure(f"stuck_kill_secs=1\non_breach={HOOK}\non_breach_timeout_secs=100")
    systemctl("start", "memwarden.target")
    race(stuck("victim"), all_signals())


def test_with_lmkd_absent_the_others_kill_and_say_so() -> None:
    guard("leaker")
    memlimiterd.configure("stuck_kill_secs=1")
    systemctl("start", pmgd.unit, memlimiterd.unit)
    signals = all_signals()
    for victim in (first := leaker("first"), second := stuck("second")):
        victim.signal()
        signals.wait("Killed", lambda each: each.args[0] == victim.pid)
        victim.wait_dead()
    assert deaths(signals) == [(pmgd.interface, first.pid), (memlimiterd.interface, second.pid)]
    assert not has_owner(lmkd.name) and len(logged("^Kill '")) == 2

    for _ in range(2):
        lmkd.restart()
        assert [(kill["pid"], kill["requester"]) for kill in memctl_json("kills")] == [
            (first.pid, "pmgd"), (second.pid, "memlimiterd")]


def test_with_lmkd_stopped_they_wait_half_a_second_and_it_adds_no_signal() -> None:
    guard("leaker")
    memlimiterd.configure("stuck_kill_secs=1")
    systemctl("start", "memwarden.target")
    signals = all_signals()
    first, second, arbiter = leaker("first"), stuck("second"), lmkd.process
    arbiter.signal(signal.SIGSTOP)
    defer(lambda: arbiter.signal(signal.SIGCONT))
    for victim in (first, second):
        victim.signal()
        details = signals.wait("Killed", lambda each: each.args[0] == victim.pid).args[3]
        assert details["time_usec"] >= details["deadline_usec"]
    breach = signals.wait("LimitExceeded", lambda each: each.args[0] == first.pid).args[3]

    arbiter.signal(signal.SIGCONT)
    records = kills(2)
    assert [(kill["pid"], kill["requester"]) for kill in records] == [
        (first.pid, "pmgd"), (second.pid, "memlimiterd")]
    assert records[0]["time_usec"] - breach["time_usec"] >= 500_000
    assert deaths(signals) == [(pmgd.interface, first.pid), (memlimiterd.interface, second.pid)]


def test_a_guardian_kill_in_flight_saves_a_cached_app() -> None:
    write_waiting_hook()
    guard("leaker", 100, on_breach=HOOK, on_breach_timeout_secs=100)
    systemctl("start", lmkd.unit, pmgd.unit)
    signals = all_signals()
    cached = app("cached", f"hold {meminfo()['MemAvailable'] // MIB - 230}", score=950)
    hog = app("hog", "leak 40", argv0="leaker", score=-100)
    hog.wait_dead()

    (kill,) = kills()
    assert (kill["pid"], kill["requester"], kill["reason"]) == (hog.pid, "pmgd", "ANON_LIMIT")
    assert hooks_waiting() == 1 and cached.alive and kernel_oom_kills() == 0
    GATE.touch()
    wait_for(lambda: pmgd.call("ListTargets")[0]["kills_left"] == 0)
    assert deaths(signals) == [(lmkd.interface, hog.pid)]


def test_a_guardian_kill_in_flight_saves_a_cached_app_from_the_watchdog_too() -> None:
    write_waiting_hook()
    guard("leaker", on_breach=HOOK, on_breach_timeout_secs=100)
    systemctl("start", lmkd.unit, pmgd.unit)
    cached, hog = app("cached", "hold 40", score=900), leaker("hog", 100)
    hog.signal()
    wait_for(hooks_waiting)
    stop_thread("killer")
    fill_memory_until_dead(hog)

    assert [(kill["pid"], kill["requester"]) for kill in kills()] == [(hog.pid, "pmgd")]
    assert cached.alive and kernel_oom_kills() == 0


def test_a_guardian_kill_that_is_called_off_is_not_carried_out_by_lmkd() -> None:
    write_waiting_hook()
    guard("leaker", on_breach=HOOK, on_breach_timeout_secs=100)
    systemctl("start", lmkd.unit, pmgd.unit)
    signals, pardoned = all_signals(), leaker("pardoned")
    pardoned.signal()
    wait_for(hooks_waiting)
    guard("another")
    pmgd.call("Reload")
    assert signals.wait("KillCalledOff").args[0] == pardoned.pid

    app("hog", "leak 100", score=500).wait_dead()
    assert [kill["name"] for kill in kills()] == ["hog"] and pardoned.alive


def test_all_three_honour_an_inhibition_until_it_ends() -> None:
    guard("leaker", max_kills_per_boot=2)
    memlimiterd.configure("stuck_kill_secs=1")
    systemctl("start", "memwarden.target")
    for with_lmkd in (True, False):
        lmkd.start()
        victims = [leaker(f"guarded-{with_lmkd}"), stuck(f"limited-{with_lmkd}")]
        descriptors = [inhibit(victim.pid) for victim in victims]
        if not with_lmkd:
            lmkd.stop()
        signals = all_signals()
        for victim in victims:
            victim.signal()
        for victim in victims:
            signals.wait("LimitExceeded", lambda each: each.args[0] == victim.pid)
        stays(lambda: all(victim.alive for victim in victims), 4)

        for descriptor in descriptors:
            os.close(descriptor)
        for victim in victims:
            signals.wait("Killed", lambda each: each.args[0] == victim.pid)


def test_every_start_order() -> None:
    guard("leaker", max_kills_per_boot=6)
    signals = all_signals()
    expected = []
    for number, order in enumerate(itertools.permutations(DAEMONS)):
        victim = leaker(f"victim{number}")
        for daemon in order:
            daemon.start()
            if daemon is memlimiterd:
                memlimiterd.call("SetState", "us", victim.pid, "HOME")
        wait_for(lambda: registered() == {victim.pid: 600})
        victim.signal()
        victim.wait_dead()
        expected.append((lmkd.interface, victim.pid))
        signals.wait("Killed", lambda each: each.args[0] == victim.pid)
        systemctl("stop", *(each.unit for each in DAEMONS))
    assert deaths(signals) == expected


def test_all_three_outlast_a_restart_of_the_bus() -> None:
    guard("leaker")
    systemctl("start", "memwarden.target")
    pids = [daemon.pid for daemon in DAEMONS]
    victim = leaker("victim")
    memlimiterd.call("SetState", "us", victim.pid, "HOME")
    wait_for(registered)

    systemctl("restart", "dbus.socket", "dbus.service")
    wait_for(lambda: all(has_owner(daemon.name) for daemon in DAEMONS))
    assert [daemon.pid for daemon in DAEMONS] == pids and registered() == {victim.pid: 600}
    assert [each["state"] for each in memlimiterd.call("ListProcesses")] == ["HOME"]
    signals = all_signals()
    victim.signal()
    assert signals.wait("Killed").interface == lmkd.interface
    assert [kill["pid"] for kill in memctl_json("kills")] == [victim.pid]
    wait_for(lambda: has_owner("org.freedesktop.systemd1"))


def test_a_kill_while_the_bus_is_down_is_signalled_when_it_is_back() -> None:
    guard("leaker")
    systemctl("start", "memwarden.target")
    victim, guardian = leaker("victim"), pmgd.process
    wait_for(lambda: pmgd.call("ListTargets")[0]["phase"] == "watching")
    defer(lambda: systemctl("start", "dbus.socket", "dbus.service"))
    systemctl("stop", "dbus.socket", "dbus.service")
    victim.signal()
    wait_for(lambda: logged("^Kill '"))

    guardian.signal(signal.SIGSTOP)  # until we are listening
    systemctl("start", "dbus.socket", "dbus.service")
    signals = all_signals()
    guardian.signal(signal.SIGCONT)
    assert signals.wait("Killed").args[0] == victim.pid
    assert deaths(signals) == [(pmgd.interface, victim.pid)]
    assert [kill["pid"] for kill in kills()] == [victim.pid]
    wait_for(lambda: has_owner("org.freedesktop.systemd1"))


def test_a_killed_service_cleans_up_and_comes_back() -> None:
    lmkd.start()
    cleaned = Path("/run/lab/cleaned")
    service = app("service", ["sh", "-c", "while :; do /lab/load idle & sleep 0.1; kill $!; done"], uid=0,
                  properties=["Restart=always", f"ExecStopPost=/bin/touch {cleaned}"])
    members = wait_for(service.neighbours)
    assert request_kill(pidfd_of(service.pid)) == "('killed',)"
    wait_for(lambda: cleaned.exists() and unit_property(service.unit, "SubState") == "running")
    assert unit_property(service.unit, "NRestarts") == "1" and not any(each.alive for each in members)


def test_a_reused_pid_inherits_nothing_from_lmkd() -> None:
    systemctl("start", lmkd.unit, memlimiterd.unit)
    old, arbiter = app("old"), lmkd.process
    lmkd.call("Register", "ui", old.pid, 950)
    pidfd, descriptor = pidfd_of(old.pid), inhibit(old.pid)
    defer(lambda: os.close(descriptor))
    arbiter.signal(signal.SIGSTOP)
    defer(lambda: arbiter.signal(signal.SIGCONT))
    memlimiterd.call("SetState", "us", old.pid, "HOME")  # lmkd hears of this only after the pid's reuse
    old.kill()
    wait_for(lambda: not Path(f"/proc/{old.pid}").exists())

    def start_with_that_pid() -> App | None:
        Path("/proc/sys/kernel/ns_last_pid").write_text(str(old.pid - 1))
        new = spawn("/lab/load", "idle", score=300)
        return new if new.pid == old.pid else None

    new = wait_for(start_with_that_pid)
    arbiter.signal(signal.SIGCONT)
    assert request_kill(pidfd) == "('already-dying',)" and new.alive
    (record,) = (each for each in lmkd.call("ListCandidates") if each["pid"] == new.pid)
    assert (record["score"], record["registered"]) == (300, False)
