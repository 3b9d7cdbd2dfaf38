"""A soak of all three daemons, and their fallbacks for kernels that lack a feature."""
import contextlib
import ctypes
import os
import random
import re
import resource
import signal
from collections import Counter
from pathlib import Path
from typing import Any, Callable

from harness import (DAEMONS, MIB, App, Daemon, Process, app, defer, drop_in, kernel_oom_kills, lmkd, meminfo,
                     memlimiterd, read, spawn, systemctl, timeout, wait_for, zram)
from harness.process import CGROUP_ROOT
from test_limiter import declare, start
from test_limiter_freezer import wait_reclaimed
from test_pmgd import configure

LIFECYCLES = int(os.environ.get("SOAK_LIFECYCLES", 300))
BATCH = 25
GUARDED = 2  # of each batch
WARM_UP_BATCHES = 3  # for a daemon's heap and tables to reach their working size
CHECK_EVERY = 40  # batches
MEMORY_SLACK = MIB // 4
STATES = ["PERSISTENT", "TOP", "BOUND_TOP", "FOREGROUND_SERVICE", "BACKUP", "SERVICE", "HOME",
          "LAST_ACTIVITY", "CACHED_ACTIVITY", "CACHED_EMPTY"]
PR_SET_CHILD_SUBREAPER = 36


class Connection:
    """One connection for many calls, each of which would cost a busctl."""

    def __init__(self) -> None:
        from gi.repository import Gio
        flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
        self._bus = Gio.DBusConnection.new_for_address_sync("unix:path=/run/dbus/system_bus_socket", flags)
        defer(self._bus.close_sync)

    def call(self, daemon: Daemon, method: str, signature: str = "", *args: Any) -> Any:
        from gi.repository import Gio, GLib
        result = self._bus.call_sync(daemon.name, daemon.path, daemon.interface, method,
                                     GLib.Variant(f"({signature})", args), None,
                                     Gio.DBusCallFlags.NO_AUTO_START, 120_000).unpack()
        return result[0] if result else None


def children(parent: Process) -> list[int]:
    return [int(pid) for pid in read(f"/proc/{parent.pid}/task/{parent.pid}/children").split()]


def scopes() -> list[Path]:
    return list(CGROUP_ROOT.glob("*/memwarden-*"))


class Soak:
    """Batches of processes that live and die in the same cgroups, so that what one leaves behind shows."""

    def __init__(self) -> None:
        self.random, self.bus = random.Random(1), Connection()
        # systemd would need an hour for as many units.
        top = app("pool", properties=["Delegate=memory"], uid=0)
        self.root = top.cgroup
        self.cgroups = [self.root / str(i) for i in range(BATCH)]
        (self.root / "main").mkdir()
        (self.root / "main/cgroup.procs").write_text(str(top.pid))
        (self.root / "cgroup.subtree_control").write_text("+memory")
        defer(lambda: (self.root / "cgroup.kill").write_text("1"))
        for cgroup in self.cgroups:
            cgroup.mkdir()
        Path("/run/lab/guarded").symlink_to("/lab/load")
        files = resource.getrlimit(resource.RLIMIT_NOFILE)  # the harness keeps each pidfd to the end
        resource.setrlimit(resource.RLIMIT_NOFILE, (files[1], files[1]))
        defer(lambda: resource.setrlimit(resource.RLIMIT_NOFILE, files))
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
        defer(lambda: ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 0))

    def start_batch(self) -> list[int]:
        """The last process is left in a shared cgroup, so that it needs a scope."""
        crowd = spawn("/lab/load", "crowd", BATCH - GUARDED, score=0)
        pids = wait_for(lambda: len(found := children(crowd)) == BATCH - GUARDED and found)
        crowd.kill()
        os.waitpid(crowd.pid, 0)
        for pid, cgroup in zip(pids[:-1], self.cgroups[GUARDED:]):
            (cgroup / "cgroup.procs").write_text(str(pid))

        guarded = self.cgroups[:GUARDED]
        script = "echo 0 >{}/cgroup.procs; exec /run/lab/guarded idle"
        pids = [spawn("sh", "-c", script.format(cgroup), score=0).pid for cgroup in guarded] + pids
        wait_for(lambda: all(read(cgroup / "memory.high") == str(64 * MIB) for cgroup in guarded))
        return pids

    def declare(self, pids: list[int]) -> int:
        """Returns how many are cached."""
        states = [(pid, self.random.choice(STATES), 1001) for pid in pids]
        self.bus.call(memlimiterd, "SetStates", "a(usi)", states)
        return sum(state.startswith("CACHED") for _, state, _ in states)

    def status(self, key: str) -> int:
        return int(self.bus.call(memlimiterd, "GetStatus")[key])

    def leftovers(self) -> list[tuple[str, str]]:
        clean = {"cgroup.freeze": "0", "memory.high": "max", "memory.swap.max": "max"}
        return [(cgroup.name, name) for cgroup in self.cgroups for name in clean
                if read(cgroup / name) != clean[name]]

    def run_batch(self, disturb: Callable[[], None]) -> None:
        pids = self.start_batch()
        self.declare(pids)
        disturb()
        cached = self.declare(pids)
        wait_for(lambda: self.status("frozen") == cached, f"{cached} frozen apps")
        assert self.status("processes") == BATCH

        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        for pid in pids:
            os.waitpid(pid, 0)
        wait_for(lambda: self.status("processes") == 0)
        wait_for(lambda: not self.leftovers(), "every cgroup to be thawed and unlimited")


def holdings(processes: dict[str, Process]) -> dict[str, list[str]]:
    held = {"cgroups": [os.path.basename(folder) for folder, _, _ in os.walk(CGROUP_ROOT)],
            "files": [file for _, _, files in os.walk("/run/memwarden") for file in files]}
    for name, process in processes.items():
        try:
            fds = list(Path(f"/proc/{process.pid}/fd").iterdir())
            infos = "\n".join(read(f"/proc/{process.pid}/fdinfo/{fd.name}") for fd in fds)
            held[f"fds of {name}"] = [os.readlink(fd) for fd in fds]
        except FileNotFoundError:  # one was closed meanwhile
            return holdings(processes)
        held[f"watches of {name}"] = re.findall(r"^(inotify wd:\w+|tfd: +\d+)", infos, re.M)
    return held


def counts(held: dict[str, list[str]]) -> dict[str, int]:
    return {kind: len(names) for kind, names in held.items()}


def excess(now: dict[str, list[str]], before: dict[str, list[str]]) -> dict[str, Counter[str]]:
    return {kind: Counter(now[kind]) - Counter(before[kind])
            for kind in now if len(now[kind]) > len(before[kind])}


@timeout(600 + LIFECYCLES)
def test_a_soak_leaves_nothing_behind() -> None:
    configure({"target_cmd": "guarded", "uid": 0, "high": 64, "anon_limit_in_mb": 40})
    start("min_uid=0\nfreeze_delay_ms=0")
    lmkd.configure("ro.lmk.protect_foreground=false")  # what that holds goes by free memory
    systemctl("start", "lmkd", "pmgd")
    soak = Soak()

    def reload() -> None:
        soak.bus.call(soak.random.choice(DAEMONS), "Reload")

    # A restart would hide a leak, so restarts come first, and growth is measured over the rest.
    upsets = [upset for daemon in DAEMONS for upset in (daemon.restart, daemon.kill)]
    upsets *= max(1, LIFECYCLES // BATCH // 30)
    soak.random.shuffle(upsets)
    steady = LIFECYCLES // BATCH - len(upsets) - WARM_UP_BATCHES
    assert steady > 0, "too few lifecycles to measure anything"
    for upset in upsets + [reload] * WARM_UP_BATCHES:
        soak.run_batch(upset)

    daemons = {daemon.program: daemon.process for daemon in DAEMONS}
    before, sizes = holdings(daemons), {name: each.size("RssAnon") for name, each in daemons.items()}
    for batch in range(1, steady + 1):
        soak.run_batch(reload)
        if batch % CHECK_EVERY == 0 or batch == steady:
            with contextlib.suppress(AssertionError):
                wait_for(lambda: not excess(holdings(daemons), before))
            assert not (more := excess(holdings(daemons), before)), more
            print(f"After {batch * BATCH} more, {meminfo()['MemFree'] // MIB} MiB are free", flush=True)

    wait_for(lambda: not scopes(), "every scope to end")
    growth = {name: each.size("RssAnon") - sizes[name] for name, each in daemons.items()}
    print(f"{LIFECYCLES} lifecycles; growth in bytes over the last {steady * BATCH}: {growth}")
    print(counts(before))
    assert max(growth.values()) <= MEMORY_SLACK, growth
    assert all(each.alive for each in daemons.values()) and lmkd.get("KillCount") == 0


def trace(daemon: Daemon, *options: object) -> App:
    pid = daemon.pid
    tracer = spawn("strace", "-qq", "-f", "-p", pid, *options)
    wait_for(lambda: all(f"TracerPid:\t{tracer.pid}\n" in read(task / "status")
                         for task in Path(f"/proc/{pid}/task").iterdir()))
    return tracer


def hide(daemon: Daemon, file: Path) -> App:
    """Has the daemon find that the file does not exist. The result prints INJECTED each time."""
    return trace(daemon, "-P", file, "-e", "trace=openat", "-e", "inject=openat:error=ENOENT")


def request_kill(victim: Process) -> None:
    pidfd = os.pidfd_open(victim.pid)
    defer(lambda: os.close(pidfd))
    assert "killed" in lmkd.gdbus("RequestKill", f"handle {pidfd}", "TEST", "{}", pass_fds=[pidfd])


def test_a_process_that_exits_while_its_scope_is_being_made_leaves_none() -> None:
    start()
    parent = app("parent", "crowd 1", ready=True)  # it reaps nobody
    child = Process(children(parent)[0])
    tracer = spawn("strace", "-qq", "-p", 1, "-e", "trace=mkdir,mkdirat",
                   "-e", "inject=mkdir,mkdirat:delay_exit=1s")
    wait_for(lambda: Process(1).status()["TracerPid"] != "0")
    declare(child, "SERVICE")
    wait_for(scopes)
    child.kill()
    tracer.signal(signal.SIGTERM)
    wait_for(lambda: not scopes(), "the scope to end")
    assert parent.alive


def test_without_process_mrelease_a_hog_still_dies_in_time() -> None:
    drop_in(lmkd.unit, "[Service]\nSystemCallFilter=~process_mrelease\nSystemCallErrorNumber=ENOSYS")
    lmkd.start()
    first, tracer = app("first", "hold 40", score=900), trace(lmkd, "-e", "trace=process_mrelease")
    request_kill(first)
    tracer.wait_output("ENOSYS")
    first.wait_dead()
    tracer.signal(signal.SIGTERM)
    tracer.wait_dead()

    player = app("player", "hold 20")
    app("hog", "leak 50", score=900).wait_dead()
    assert player.alive and kernel_oom_kills() == 0


def test_without_cgroup_kill_a_forking_app_still_dies_whole() -> None:
    lmkd.start()
    # Only a scope is ended through cgroup.kill, and there systemd does not clear away what lmkd misses.
    swarm = app("swarm", "swarm 20 1", score=900, scope=True, properties=["OOMPolicy=continue"])
    procs = swarm.cgroup / "cgroup.procs"
    tracer = hide(lmkd, swarm.cgroup / "cgroup.kill")
    wait_for(lambda: len(read(procs).split()) > 20)
    request_kill(swarm)
    tracer.wait_output("INJECTED")

    def is_empty() -> bool:
        try:
            return not read(procs)
        except OSError:  # systemd has removed it
            return True

    wait_for(is_empty)
    (kill,) = lmkd.call("ListKills")
    assert kill["pid"] == swarm.pid and kill["processes"] > 20


def test_without_memory_reclaim_a_cached_app_is_still_paged_out() -> None:
    zram()
    start("freeze_delay_ms=0")
    # Only page cache that nobody maps makes the limiter try memory.reclaim.
    browser = app("browser", ["sh", "-c", "/lab/load read 10 & exec /lab/load verify 30"])
    browser.wait_output("ready", 2)
    tracer = hide(memlimiterd, browser.cgroup / "memory.reclaim")
    declare(browser, "CACHED_ACTIVITY")
    wait_reclaimed(browser.unit)
    tracer.wait_output("INJECTED")
    assert browser.frozen and browser.size("RssAnon") < 3 * MIB and browser.size("VmSwap") > 27 * MIB

    declare(browser, "TOP")
    browser.verify()
