"""The guardian on a system without cgroup v2's memory controller."""
from pathlib import Path

from harness import Guest, app, defer, logged, memctl, pmgd, read, run, unit_property, wait_for, write
from test_pmgd import guard, record_of
from test_pmgd_profiles import action, define, use

GUEST = Guest(append="systemd.unified_cgroup_hierarchy=0 SYSTEMD_CGROUP_ENABLE_LEGACY_FORCE=1 psi=0")


def test_says_what_it_lacks_and_still_kills_a_leak() -> None:
    guard("leaker", high=200, anon_limit_in_mb=20)
    signals = pmgd.signals()
    assert "cgroup v1" in pmgd.call("ListTargets")[0]["last_error"]
    assert "cgroup v1" in unit_property("pmgd.service", "StatusText")
    assert logged("Only anonymous limits are enforced: this system uses cgroup v1")

    leaker = app("leaker", "--wait leak 30 60")
    wait_for(lambda: record_of(leaker))
    assert "systemd.unified_cgroup_hierarchy=1" in memctl("targets").stdout
    leaker.signal()
    assert signals.wait("Killed").args[:3] == [leaker.pid, "leaker", "ANON_LIMIT"]
    leaker.wait_dead()


def test_join_cgroup_moves_a_process_where_cgroups_json_points() -> None:
    group = Path("/sys/fs/cgroup/freezer/parked")
    group.mkdir()
    defer(group.rmdir)
    write("/vendor/etc/cgroups.json", {"Cgroups": [{"Controller": "freezer", "Path": str(group.parent)}]})
    define(Parked=[action("JoinCgroup", Controller="freezer", Path="parked")])
    steady = app("steady")
    use(steady=["Parked"])
    pmgd.start()
    wait_for(lambda: ":freezer:/parked" in read(f"/proc/{steady.pid}/cgroup"), "the move")
    steady.kill()


def test_join_cgroup_finds_androids_hierarchies_under_dev() -> None:
    group = Path("/dev/cpuctl/background")
    group.parent.mkdir()
    run("mount", "--bind", "/sys/fs/cgroup/cpu", group.parent)
    defer(lambda: run("umount", group.parent))
    group.mkdir()
    defer(group.rmdir)
    write("/vendor/etc/cgroups.json", {"Cgroups": [{"Controller": "cpu", "Path": str(group.parent)}]})
    define(Slow=[action("JoinCgroup", Controller="cpu", Path="background")])
    steady = app("steady")
    defer(steady.kill)
    use(steady=["Slow"])
    pmgd.start()
    wait_for(lambda: ":/background" in read(f"/proc/{steady.pid}/cgroup"), "the move")
