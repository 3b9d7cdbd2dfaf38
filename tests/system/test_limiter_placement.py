"""memlimiterd beside systemd: which cgroup an app's limits go on."""
from pathlib import Path

from harness import (MIB, Process, User, app, lmkd, memlimiterd, read, run, stays, systemctl, wait_for,
                     zram)
from test_limiter import (NO_LIMITS, NOT_VISIBLE, VISIBLE, declare, launcher, limits, listed, start,
                          wait_limits)

BOTH_RELEASES = True
APP_USER = User(10000)


def wait_moved(process: Process) -> None:
    wait_for(lambda: process.cgroup.name.startswith("memwarden-"), f"a scope for {process}")


def test_a_child_is_moved_and_its_launcher_left_alone() -> None:
    start("freeze_delay_ms=0")
    parent, (child, sibling) = launcher("launcher", "hold 10", "idle",
                                        properties=["MemoryMax=300M", "TasksMax=77"])
    declare(child, "SERVICE")
    wait_moved(child)
    wait_limits(child, NOT_VISIBLE)
    assert child.cgroup.parent == parent.cgroup.parent and child.neighbours() == []
    assert (child.attribute("memory.max"), child.attribute("pids.max")) == (str(300 * MIB), "77")

    declare(child, "CACHED_EMPTY")
    wait_for(lambda: child.frozen)
    assert not parent.frozen and limits(parent) == NO_LIMITS and (parent.score, sibling.score) == (0, 0)

    systemctl("stop", parent.unit)
    child.wait_dead()


def test_a_moved_child_ends_with_a_restart_of_its_unit_and_not_with_ours() -> None:
    start()
    lmkd.start()
    parent, (child, other) = launcher("launcher", "idle", "idle")
    for each in (child, other):
        declare(each, "SERVICE")
        wait_moved(each)
    other.kill()
    systemctl("stop", "memwarden.target", memlimiterd.unit, lmkd.unit)
    assert parent.alive and child.alive and limits(child) == NO_LIMITS

    systemctl("restart", parent.unit)
    child.wait_dead()
    assert systemctl("is-active", parent.unit) == "active"
    wait_for(lambda: not systemctl("list-units", "--all", "--no-legend", "memwarden-*"), "our units to go")


def test_a_child_that_was_large_is_paged_out_to_its_limit() -> None:
    zram()
    start("freeze_delay_ms=0")
    signals = memlimiterd.signals()
    parent, (child, sibling) = launcher("launcher", "hold 64", "hold 10")
    declare(child, "SERVICE")
    assert signals.wait("LimitExceeded").args[0] == child.pid
    wait_for(lambda: child.size("RssAnon") <= 48 * MIB and not listed(child)["over_limit"])
    assert child.size("RssAnon") > 40 * MIB and limits(child) == NOT_VISIBLE

    declare(child, "CACHED_EMPTY")
    wait_for(lambda: child.size() < 4 * MIB)
    assert sibling.size("VmSwap") == 0 and not parent.frozen


def test_a_large_child_that_leaks_is_held_and_dies_alone() -> None:
    start("stuck_kill_secs=2")
    signals = memlimiterd.signals()
    parent = app("launcher", ["sh", "-c", "/lab/load leak 6 & sleep 1h"])
    wait_for(lambda: len(parent.neighbours()) == 2)
    child, sibling = sorted(parent.neighbours(), key=lambda each: each.pid)
    wait_for(lambda: child.size() > 32 * MIB)
    declare(child, "SERVICE")
    killed = signals.wait("Killed").args
    assert killed[0] == child.pid and killed[3]["limit_bytes"] < 24 * MIB  # what its older pages left
    assert parent.alive and sibling.alive and limits(parent) == NO_LIMITS


def test_limits_survive_systemd_and_end_with_the_process() -> None:
    start()
    scoped = app("scoped", scope=True)
    tight = app("tight", properties=["MemoryHigh=30M"])
    parent, (child,) = launcher("survivor", "idle", scope=True)
    for each in (scoped, tight, parent):
        declare(each, "SERVICE")
    for verb in ("daemon-reload", "daemon-reexec"):
        systemctl(verb)
        wait_limits(scoped, NOT_VISIBLE)
        wait_limits(tight, (30, NOT_VISIBLE[1]))
    stays(lambda: limits(scoped) == NOT_VISIBLE, 1)

    wait_limits(child, NOT_VISIBLE)
    parent.kill()
    wait_limits(child, NO_LIMITS)
    systemctl("restart", tight.unit)
    cgroup = Path("/sys/fs/cgroup/apps.slice", tight.unit)
    assert (read(cgroup / "memory.high"), read(cgroup / "memory.swap.max")) == (str(30 * MIB), "max")
    assert [each["pid"] for each in memlimiterd.call("ListProcesses")] == [scoped.pid]


def test_a_main_process_stays_though_strangers_share_its_cgroup() -> None:
    start()
    service = app("service", ["sh", "-c", "setsid -f /lab/load idle; exec /lab/load idle"])
    service.wait_output("ready", 2)
    declare(service, "TOP")
    wait_limits(service, VISIBLE)
    assert service.cgroup.name == "service.service" and listed(service)["error"] == ""


def test_a_detached_helper_follows_the_score_from_the_first_state() -> None:
    start()
    service = app("service", ["sh", "-c", "setsid -f /lab/load idle; exec /lab/load idle"], score=900)
    service.wait_output("ready", 2)
    (helper,) = service.neighbours()
    declare(service, "TOP")
    wait_for(lambda: helper.score == 0)
    declare(service, "SERVICE")
    wait_for(lambda: helper.score == 500)


def test_apps_under_a_user_manager() -> None:
    def user_run(*command: str) -> str:
        return run(*command, user=APP_USER, env={"XDG_RUNTIME_DIR": f"/run/user/{APP_USER.uid}"}).stdout

    start("freeze_delay_ms=0")
    APP_USER.prefix()  # makes the account
    systemctl("start", f"user@{APP_USER.uid}.service")
    user_run("systemd-run", "--user", "--unit=desktop", "sh", "-c", "/lab/load idle & wait")
    parent = Process(int(user_run("systemctl", "--user", "show", "-P", "MainPID", "desktop")))
    (child,) = wait_for(parent.neighbours)

    declare(child, "SERVICE")
    wait_moved(child)
    wait_limits(child, NOT_VISIBLE)
    assert child.cgroup.parent == parent.cgroup.parent and limits(parent) == NO_LIMITS
    assert user_run("systemctl", "--user", "is-active", child.cgroup.name) == "active\n"

    declare(parent, "TOP")
    wait_limits(parent, VISIBLE)
    declare(parent, "CACHED_EMPTY")
    wait_for(lambda: parent.frozen)
    assert parent.cgroup.name == "desktop.service" and not child.frozen

    user_run("systemctl", "--user", "restart", "desktop")
    child.wait_dead()
