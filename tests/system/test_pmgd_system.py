"""The guardian among the rest of the system: finding processes, systemd, memlimiterd, and what it costs."""
import ctypes
import os
import signal
from pathlib import Path

import test_limiter as limiter
from harness import (MIB, App, Process, User, app, defer, drop_in, logged, memctl, memlimiterd, pmgd, read,
                     run, stays, systemctl, timeout, wait_for, write, write_unit, zram)
from harness.apps import LOAD
from test_pmgd import configure, guard, record_of, wait_high
from test_pmgd_profiles import wait_attributes

PR_SET_NAME = 15


def program(name: str) -> str:
    link = Path("/run/lab", name)
    link.symlink_to(LOAD)
    return str(link)


def cover(source: object, target: str) -> None:
    """Puts another file in the place of one in pmgd's /proc, from its next start."""
    drop_in(pmgd.unit, f"[Service]\nBindPaths={source}:{target}\n", name=Path(str(source)).name)


def restarted(old: Process, unit: str) -> Process:
    def successor() -> str:
        try:
            return read(Path("/sys/fs/cgroup/apps.slice", unit, "cgroup.procs"))
        except OSError:  # systemd makes the cgroup anew
            return ""

    old.kill()
    return Process(int(wait_for(successor, f"the restart of {unit}")))


def test_a_restarted_target_is_guarded_again_also_when_events_were_lost() -> None:
    guard("steady", high=64)
    systemctl("service-log-level", "pmgd", "debug")
    first = app("steady", properties=["Restart=always"])
    wait_high(first, 64)
    second = restarted(first, "steady.service")
    wait_high(second, 64)

    daemon = pmgd.process
    daemon.signal(signal.SIGSTOP)
    defer(lambda: daemon.alive and daemon.signal(signal.SIGCONT))
    name, prctl = read("/proc/self/comm").encode(), ctypes.CDLL(None).prctl
    for _ in range(5000):  # an event each, which fill the socket
        prctl(PR_SET_NAME, name)
    third = restarted(second, "steady.service")
    wait_for(lambda: "steady" in read(f"/proc/{third.pid}/cmdline"))
    daemon.signal(signal.SIGCONT)
    wait_high(third, 64)
    assert logged("Process events were lost")


def test_targets_are_found_without_process_events() -> None:
    drop_in("pmgd.service", "[Service]\nPrivateNetwork=yes\n")
    guard("steady", high=64)
    wait_high(app("steady"), 64)
    assert logged("No process events .* found by polling")


def test_a_guard_ends_when_its_process_becomes_another_program() -> None:
    guard("wrapper", high=64, anon_limit_in_mb=10)
    os.symlink("/bin/sh", "/run/lab/wrapper")
    script = f"trap 'exec {LOAD} hold 16' USR1; echo waiting; while :; do sleep 0.2; done"
    wrapper = app("wrapper", ["/run/lab/wrapper", "-c", script])
    wrapper.wait_output("waiting")
    wait_high(wrapper, 64)
    wrapper.signal()
    wrapper.wait_output("ready")
    wait_high(wrapper, "max")
    stays(lambda: wrapper.alive, 1)


def test_a_target_that_cannot_be_read_or_limited_shows_why_and_stops_no_other() -> None:
    write_unit("bare.slice", "[Slice]\nDisableControllers=memory\n")
    bare = app("bare", "--wait hold 16", slice="bare.slice")
    hidden, blocking = app("hidden"), app("blocking")
    cover("/proc/sys/vm/compact_memory", f"/proc/{hidden.pid}/cmdline")  # not even root may read it
    os.mkfifo("/run/lab/silent")
    cover("/run/lab/silent", f"/proc/{blocking.pid}/cmdline")
    configure(*({"target_cmd": name, "uid": 10000, "high": 64, "anon_limit_in_mb": 10}
                for name in ("bare", "hidden", "blocking", "early", "late")))
    early = app("early")
    pmgd.start()

    wait_high(early, 64)
    wait_high(app("late"), 64)
    table = memctl("targets").stdout
    assert "the memory controller is off for its cgroup" in table, table
    assert f"cannot read /proc/{hidden.pid}: Permission denied" in table, table
    assert record_of(hidden)["phase"] == "unguarded"
    bare.signal()
    bare.wait_dead()
    pmgd.stop()
    assert early.attribute("memory.high") == "max"


def test_a_child_that_was_large_already_is_limited_and_killed_without_its_launcher() -> None:
    worker = program("worker")
    launcher = app("launcher", ["sh", "-c", f"{worker} hold 30 & {LOAD} idle & sleep 999 & wait"])
    launcher.wait_output("ready", 2)
    others = {read(f"/proc/{each.pid}/comm"): each for each in launcher.neighbours()}
    child = others.pop("worker")
    guard("worker", high=64, anon_limit_in_mb=40)
    wait_high(child, 64 - 28)  # what it brought, in steps of 4 MiB
    assert child.cgroup != launcher.cgroup and int(child.attribute("memory.current")) < 8 * MIB
    assert record_of(child)["anon_bytes"] >= 29 * MIB
    systemctl("daemon-reexec")
    wait_high(child, 64 - 28)

    configure({"target_cmd": "worker", "uid": 10000, "high": 64, "anon_limit_in_mb": 20})
    pmgd.call("Reload")
    child.wait_dead()
    for each in (launcher, *others.values()):
        assert each.alive and each.attribute("memory.high") == "max"


def test_forked_workers_share_their_parents_ceiling() -> None:
    guard("server", high=200, anon_limit_in_mb=30)
    signals = pmgd.signals()
    server = app("server", "--wait swarm 4 6", scope=True)
    wait_high(server, 200)
    server.signal()
    server.wait_dead()
    (killed,) = wait_for(lambda: signals.all("Killed"))
    assert killed.args[0] == server.pid and killed.args[3]["processes"] >= 5


def test_a_target_under_a_user_manager() -> None:
    user = User(10000)

    def as_user(*command: str) -> str:
        return run(*command, user=user, env={"XDG_RUNTIME_DIR": f"/run/user/{user.uid}"}).stdout

    pmgd.start({"targets": [{"target_cmd": "desktop", "uid": user.uid, "mem_limit_profile": "MemoryHigh64M",
                             "additional_task_profiles": ["HighPerformance"], "anon_limit_in_mb": 10}]})
    user.prefix()  # makes the account
    systemctl("start", f"user@{user.uid}.service")
    as_user("systemd-run", "--user", "--unit=desktop", program("desktop"), "--wait", "hold", "16")
    desktop = Process(int(as_user("systemctl", "--user", "show", "-P", "MainPID", "desktop")))
    for _ in range(2):
        wait_attributes(desktop, {"memory.high": 64 * MIB, "cpu.weight": 200})
        as_user("systemctl", "--user", "daemon-reload")
    folder = desktop.cgroup.parent
    assert read(folder.parent / "memory.high") == "max"

    pmgd.stop()
    assert desktop.attribute("memory.high") == "max"
    wait_for(lambda: not list(folder.glob("*pmgd*")), "the end of the first lease")
    pmgd.start()
    wait_attributes(desktop, {"memory.high": 64 * MIB, "cpu.weight": 200})
    desktop.signal()
    desktop.wait_dead()
    wait_for(lambda: not list(folder.glob("*pmgd*")), "the end of the lease")
    assert systemctl("is-active", f"user@{user.uid}.service") == "active"


def test_memory_high_has_one_writer_in_either_order_and_through_crashes() -> None:
    def settles(mib: int, *processes: App) -> None:
        for each in processes:
            wait_high(each, mib)
        stays(lambda: all(each.attribute("memory.high") == str(mib * MIB) for each in processes), 0.6)

    for unit in ("pmgd.service", "memlimiterd.service"):
        write(f"/run/systemd/system/{unit}.d/test.conf", "[Service]\nRestart=no\n")
    systemctl("daemon-reload")
    limiter.start()
    declared, guarded = (app(name, argv0="both", properties=["MemoryHigh=100M"]) for name in ("one", "two"))
    limiter.declare(declared, "SERVICE")
    wait_high(declared, 48)
    guard("both", high=64)
    settles(64, declared, guarded)
    limiter.declare(guarded, "SERVICE")
    limiter.wait_limits(guarded, (64, 24))
    systemctl("daemon-reload")
    settles(64, declared, guarded)

    pmgd.kill(wait_for_restart=False)
    settles(48, declared, guarded)
    pmgd.start()
    settles(64, declared, guarded)
    memlimiterd.kill(wait_for_restart=False)
    limiter.wait_limits(guarded, (64, "max"))
    settles(64, declared, guarded)
    pmgd.stop()
    settles(100, declared, guarded)


def thread_figures(pid: int, file: str) -> dict[int, str]:
    return {int(each.name): read(each / file) for each in Path(f"/proc/{pid}/task").iterdir()}


def test_it_does_not_wake_without_a_target() -> None:
    def switches() -> list[str]:
        statuses = thread_figures(pid, "status").values()
        return [line for status in statuses for line in status.splitlines() if "ctxt_switches" in line]

    guard("steady", high=64)
    configure()
    pmgd.call("Reload")
    pid = pmgd.pid

    def is_quiet() -> bool:
        before = switches()
        run("sh", "-c", "/bin/true; sleep 2; /bin/true")
        return switches() == before

    assert is_quiet() or is_quiet()  # one period may have the end of the reload, or the watchdog's ping


def test_the_reclaim_that_a_new_limit_causes_is_not_done_by_the_loop() -> None:
    zram()
    large = app("large", "hold 100")
    guard("large", high=16)
    wait_for(lambda: int(large.attribute("memory.current")) <= 17 * MIB, "the reclaim")
    pid = pmgd.pid
    kernel_ticks = {thread: int(stat.rpartition(")")[2].split()[12])
                    for thread, stat in thread_figures(pid, "stat").items()}
    assert kernel_ticks.pop(pid) < max(kernel_ticks.values())


@timeout(900)
def test_a_thousand_processes_are_guarded_and_the_limit_is_stated() -> None:
    """Made by hand below a delegated unit, since systemd would take minutes to start as many."""
    def remove() -> None:
        (top / "cgroup.kill").write_text("1")
        for pid in pids:
            os.waitpid(pid, 0)

    pids: list[int] = []
    top = app("many", properties=["Delegate=memory", "TasksMax=infinity"]).cgroup
    (top / "main").mkdir()
    (top / "main/cgroup.procs").write_text(read(top / "cgroup.procs"))
    (top / "cgroup.subtree_control").write_text("+memory")
    defer(remove)
    path = program("worker")
    for number in range(1025):
        (top / str(number)).mkdir()
        pids.append(os.posix_spawn(path, [path, "idle"], {},
                                   file_actions=[(os.POSIX_SPAWN_OPEN, 1, "/dev/null", os.O_WRONLY, 0)]))
        (top / str(number) / "cgroup.procs").write_text(str(pids[-1]))

    configure({"target_cmd": "worker", "uid": 0, "high": 64})
    pmgd.start()
    wait_for(lambda: sum(read(each) != "max" for each in top.glob("*/memory.high")) == 1024, timeout=600)
    # On an emulated CPU so many samples take seconds, and the bus gets one turn in each round of them.
    *guarded, refused = pmgd.call("ListTargets", timeout=500)
    assert len(guarded) == 1024 and {each["last_error"] for each in guarded} == {""}
    assert refused["phase"] == "unguarded" and "1024 of one uid" in refused["last_error"]
    pmgd.stop()
    assert {read(each) for each in top.glob("*/memory.high")} == {"max"}
