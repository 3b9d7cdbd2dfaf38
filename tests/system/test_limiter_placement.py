"""memlimiterd beside systemd: which cgroup an app's limits go on."""
from harness import MIB, Process, User, app, run, systemctl, wait_for
from test_limiter import (NO_LIMITS, NOT_VISIBLE, VISIBLE, declare, launcher, limits, listed, start,
                          wait_limits)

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


def test_a_main_process_stays_though_strangers_share_its_cgroup() -> None:
    start()
    service = app("service", ["sh", "-c", "setsid -f /lab/load idle; exec /lab/load idle"])
    service.wait_output("ready", 2)
    declare(service, "TOP")
    wait_limits(service, VISIBLE)
    assert service.cgroup.name == "service.service" and listed(service)["error"] == ""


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
