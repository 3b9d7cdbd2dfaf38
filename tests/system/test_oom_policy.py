"""A unit recovers from our kill as from the kernel's, and a cgroup can be short of memory too."""
import os

from harness import (App, Process, app, defer, kernel_oom_kills, lmkd, logged, memctl, stays,
                     systemctl, unit_property, wait_for, write, write_unit)
from lmkd_client import assert_only_victim, candidate, inhibit, kills, pidfd_of, request_kill
from test_limiter import declare, start

BOTH_RELEASES = True


def parent_with_child(name: str, *properties: str, role: str = "hold 8", score: int = 300,
                      before: str = "") -> tuple[App, Process]:
    """The parent would outlive its child, and has one only the first time."""
    flag = write(f"/run/lab/{name}.first", "", 0o666)
    command = f"choom -n {score} -- /lab/load {role}"
    parent = app(name, ["sh", "-c", f"{before}test -s {flag} || {{ echo >{flag}; {command} & }};"
                        " while sleep 999; do :; done"], properties=properties)
    parent.wait_output("waiting" if "--wait" in role else "ready")
    return parent, next(each for each in parent.neighbours() if each.field("Name") == "load")


def assert_restarts(parent: App) -> None:
    parent.wait_dead()
    wait_for(lambda: unit_property(parent.unit, "NRestarts") == "1")
    assert logged("Failed with result 'oom-kill'", parent.unit)


def test_a_leaking_child_restarts_its_unit_as_the_policy_says() -> None:
    lmkd.start()
    for count, policy in enumerate(("kill", "stop"), 1):
        parent, child = parent_with_child(policy, f"OOMPolicy={policy}", "Restart=on-failure",
                                          role="--wait leak 50")
        child.signal()
        child.wait_dead(120)
        assert_restarts(parent)
        assert kernel_oom_kills() or (kills(count)[-1]["pid"], kills()[-1]["oom_policy"]) == (
            child.pid, policy)


def test_a_unit_runs_on_if_it_would_not_come_back_or_has_something_more_important() -> None:
    lmkd.start()
    units = [parent_with_child("once", "OOMPolicy=stop"),
             parent_with_child("goes-on", "OOMPolicy=continue", "Restart=always"),
             parent_with_child("inhibited", "OOMPolicy=kill", "Restart=always", score=0),
             parent_with_child("manager", "OOMPolicy=stop", "Restart=always", score=0)]
    held = inhibit(units[2][0].pid)
    defer(lambda: os.close(held))
    lmkd.call("Register", "ui", units[3][1].pid, 0)
    assert candidate("once.service")
    for _, child in units:
        assert request_kill(pidfd_of(child.pid)) == "('killed',)"
    stays(lambda: all(parent.alive for parent, _ in units), 2)


def test_an_expendable_child_does_not_take_its_vital_parent_with_it() -> None:
    lmkd.start()
    parent, child = parent_with_child("browser", "OOMPolicy=stop", "Restart=always", role="--wait leak 50",
                                      score=1000)
    child.signal()
    assert_only_victim(child, parent)


def test_a_main_process_that_ignores_sigterm_is_restarted_by_systemd() -> None:
    lmkd.start()
    parent, child = parent_with_child("deaf", "OOMPolicy=stop", "Restart=always", "KillSignal=SIGHUP",
                                      score=0, before="trap '' TERM; ")
    assert candidate(parent.unit) and request_kill(pidfd_of(child.pid)) == "('killed',)"
    parent.wait_dead()
    wait_for(lambda: unit_property(parent.unit, "SubState") == "running")


def test_a_unit_that_ends_cleanly_in_its_grace_comes_back() -> None:
    lmkd.start("ro.lmk.term_grace_ms=20000\nro.lmk.min_available_percent=50")
    parent, child = parent_with_child("polite", "OOMPolicy=kill", "Restart=on-failure", role="--wait leak 30")
    child.signal()
    child.wait_dead(120)
    assert_restarts(parent)


def limited_slice(name: str, settings: str) -> str:
    write_unit(f"{name}.slice", f"[Slice]\n{settings}")
    defer(lambda: systemctl("stop", f"{name}.slice", check=False))
    return f"{name}.slice"


def test_a_leak_that_stalls_its_slice_dies_and_its_neighbours_live() -> None:
    oomd = write("/run/lab/oomd.conf", "[OOM]\nDefaultMemoryPressureDurationSec=5s\n")
    lmkd.start(memctl("import", oomd).stdout)
    outside = app("outside", "hold 30", score=900)
    managed = limited_slice("managed", "MemoryHigh=150M\nManagedOOMMemoryPressure=kill\n"
                                       "ManagedOOMMemoryPressureLimit=50%\n")
    viewer = app("viewer", "frames 20 20 1000", slice=managed)
    kill = assert_only_victim(app("leak", "leak 30", slice=managed), viewer, outside)
    assert kill["rule"] in ("harm", "cgroup-pressure") and "managed.slice" in kill["text"]
    assert lmkd.get("Pressure") == "none"


def test_only_a_limit_that_systemd_manages_costs_an_app() -> None:
    lmkd.start("ro.lmk.cgroup_pressure_secs=2\nro.lmk.cgroup_pressure_limit_percent=20")
    start("stuck_kill_secs=0")
    managed = limited_slice("managed", "ManagedOOMMemoryPressure=kill\n")
    unmanaged = app("unmanaged", "leak 30", properties=["MemoryHigh=30M"])
    ours = app("ours", "--wait leak 30", slice=managed)
    declare(ours, "SERVICE")
    wait_for(lambda: ours.attribute("memory.high") != "max")
    ours.signal()
    wait_for(lambda: ours.counters("memory.events")["high"] > 0)

    own = app("own", "leak 30", properties=["MemoryHigh=30M"], slice=managed)
    assert assert_only_victim(own, unmanaged, ours)["rule"] == "cgroup-pressure"
    stays(lambda: unmanaged.alive and ours.alive, 6)
