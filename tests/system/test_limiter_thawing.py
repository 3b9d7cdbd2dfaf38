"""A frozen app holds nobody up: not systemd, not whoever signals it, and not whoever needs its locks."""
import contextlib
import signal
from pathlib import Path
from typing import Sequence

from harness import (App, BusError, Process, User, app, defer, drop_in, ends_boot, lmkd, logged, memlimiterd,
                     run, stays, systemctl, unit_property, wait_for, write_unit)
from lmkd_client import candidate
from test_limiter import NOT_VISIBLE, declare, listed, start
from test_limiter_freezer import AT_ONCE

BOTH_RELEASES = True
SAVER = ("trap 'echo saved; exit' TERM; trap 'echo reloaded' HUP; echo ready; sleep 1h & "
         "while :; do wait; done")
# Past this, systemd would send SIGKILL and the app would not save.
PATIENT = "TimeoutStopSec=40"
LOCKER = """if True:
    import fcntl, signal, sqlite3, struct, sys, time
    kind, mode, path, role = sys.argv[1:]
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    if kind == "sqlite":
        db = sqlite3.connect(path, timeout=100)
        db.execute("create table if not exists notes (body)")
    else:
        file = open(path, "a+")
    if role == "waiter":
        print("open", flush=True)
        signal.sigwait([signal.SIGUSR1])
    posix = fcntl.F_WRLCK if mode == "write" else fcntl.F_RDLCK
    if kind == "sqlite":
        db.execute("insert into notes values (1)")
    elif kind == "flock":
        fcntl.flock(file, fcntl.LOCK_EX if mode == "write" else fcntl.LOCK_SH)
    else:
        command = fcntl.F_OFD_SETLKW if kind == "ofd" else fcntl.F_SETLKW
        fcntl.fcntl(file, command, struct.pack("hhqqi", posix, 0, 0, 0, 0))
    print("ready", flush=True)
    while role == "holder" and not __import__("os").path.exists(path + ".release"):
        time.sleep(0.2)
"""


def frozen_saver(name: str, properties: Sequence[str] = (), scope: bool = False) -> App:
    saver = app(name, ["sh", "-c", SAVER], ready=True, properties=[PATIENT, *properties], scope=scope)
    declare(saver, "SERVICE")
    declare(saver, "CACHED_ACTIVITY")
    wait_for(lambda: listed(saver)["frozen"])
    return saver


def test_a_frozen_app_is_stopped_cleanly_however_its_unit_does_that() -> None:
    start(AT_ONCE)
    for saver in (frozen_saver("plain"), frozen_saver("scope", scope=True),
                  frozen_saver("mixed", ["KillMode=mixed"]),
                  frozen_saver("command", ["ExecStop=/bin/true", "ExecStopPost=/bin/true"])):
        systemctl("stop", saver.unit)
        assert "saved" in saver.output, saver
        assert not Path("/sys/fs/cgroup/apps.slice", saver.unit).exists()


def test_systemd_runs_commands_beside_a_frozen_app_without_our_help() -> None:
    start(AT_ONCE)
    lmkd.start()
    saver = frozen_saver("reloads", ["ExecReload=/bin/kill -HUP $MAINPID"])
    unit_cgroup = Path("/sys/fs/cgroup/apps.slice", saver.unit)
    assert saver.frozen and candidate(saver.unit)["frozen"] and listed(saver)["unit"] == saver.unit
    assert int((unit_cgroup / "memory.high").read_text()) >> 20 == NOT_VISIBLE[0]

    limiter = memlimiterd.process
    limiter.signal(signal.SIGSTOP)
    try:
        systemctl("reload", saver.unit)
    finally:
        limiter.signal(signal.SIGCONT)
    saver.wait_output("reloaded")
    wait_for(lambda: saver.cgroup == unit_cgroup and not any(each.is_dir() for each in unit_cgroup.iterdir()))


def test_a_command_that_waits_for_the_frozen_app_has_it_thawed() -> None:
    start(AT_ONCE)
    pipe = "/run/lab/requests"
    run("mkfifo", "-m", "666", pipe)
    server = app("server", ["sh", "-c", f"echo ready; cat {pipe}"], ready=True,
                 properties=[PATIENT, f"ExecStop=/bin/sh -c 'echo goodbye >{pipe}; sleep 1'"])
    declare(server, "CACHED_EMPTY")
    wait_for(lambda: listed(server)["frozen"])
    systemctl("stop", server.unit)
    assert "goodbye" in server.output


def test_a_crash_of_the_limiter_leaves_no_child_cgroup() -> None:
    drop_in(memlimiterd.unit, "[Service]\nRestart=no")
    start(AT_ONCE)
    saver = frozen_saver("stops", ["ExecStop=/bin/true"])
    child = saver.cgroup
    assert child.name != saver.unit
    memlimiterd.kill(wait_for_restart=False)
    wait_for(lambda: not child.exists() and not saver.frozen)


def test_a_users_manager_stops_its_frozen_app() -> None:
    def user_run(*command: str) -> str:
        return run(*command, user=User(10000), env={"XDG_RUNTIME_DIR": "/run/user/10000"}).stdout

    start(AT_ONCE)
    systemctl("start", "user@10000.service")
    user_run("systemd-run", "--user", "--unit=editor", "-pExecStop=/bin/true", f"-p{PATIENT}",
             "sh", "-c", SAVER)
    editor = Process(int(user_run("systemctl", "--user", "show", "-P", "MainPID", "editor")))
    wait_for(editor.neighbours)
    declare(editor, "CACHED_EMPTY")
    wait_for(lambda: listed(editor)["frozen"])
    user_run("systemctl", "--user", "stop", "editor")
    wait_for(lambda: logged("^saved$"))


def test_a_signal_thaws_but_the_apps_own_timer_does_not() -> None:
    start(AT_ONCE)
    ticker = app("ticker", ["python3", "-Sc", """if True:
        import signal
        signal.signal(signal.SIGALRM, lambda *_: None)
        signal.signal(signal.SIGINT, lambda *_: print("interrupted", flush=True))
        signal.setitimer(signal.ITIMER_REAL, 0.2, 0.2)
        print("ready", flush=True)
        while True: signal.pause()"""], ready=True)
    declare(ticker, "CACHED_EMPTY")
    wait_for(lambda: listed(ticker)["frozen"])
    stays(lambda: ticker.frozen, 2.5)
    ticker.signal(signal.SIGINT)
    ticker.wait_output("interrupted")


def test_a_signal_thaws_an_app_that_has_long_been_frozen() -> None:
    start(AT_ONCE)
    saver = frozen_saver("quiet")
    stays(lambda: saver.frozen, 6)
    saver.signal(signal.SIGTERM)
    saver.wait_output("saved")


def locker(kind: str, mode: str, name: str, role: str) -> App:
    started = app(f"{name}-{role}", ["python3", "-Sc", LOCKER, kind, mode, f"/run/lab/{name}", role], uid=0)
    started.wait_output("ready" if role == "holder" else "open")
    return started


def test_a_lock_holder_is_thawed_for_a_waiter_that_comes_later() -> None:
    start(AT_ONCE + "min_uid=0")
    for kind, mode in (("flock", "write"), ("flock", "read"), ("posix", "read"), ("ofd", "write"),
                       ("sqlite", "write")):
        name = f"{kind}-{mode}"
        holder = locker(kind, mode, name, "holder")
        declare(holder, "CACHED_ACTIVITY")
        wait_for(lambda: listed(holder)["frozen"], "the freeze of a holder whose lock nobody wants")
        Path(f"/run/lab/{name}.release").touch()

        waiter = app(f"{name}-waiter", ["python3", "-Sc", LOCKER, kind, "write", f"/run/lab/{name}",
                                        "waiter"], uid=0)
        waiter.wait_output("open")
        if mode == "read":
            stays(lambda: holder.frozen, 1.5, "the freeze of a reader beside a mere opener")
        waiter.signal()
        waiter.wait_dead()
        assert "ready" in waiter.output, name


def test_a_transaction_on_a_database_that_another_has_open_ends_before_the_freeze() -> None:
    start(AT_ONCE + "min_uid=0")
    waiter = locker("sqlite", "write", "notes", "waiter")
    holder = locker("sqlite", "write", "notes", "holder")
    declare(holder, "CACHED_ACTIVITY")
    wait_for(lambda: logged("needs a file that it has locked"))
    waiter.signal()
    Path("/run/lab/notes.release").touch()
    waiter.wait_dead()
    assert "ready" in waiter.output


def test_an_app_that_cannot_freeze_whole_is_not_left_half_frozen() -> None:
    start(AT_ONCE + "min_uid=0")
    run("busybox", "mke2fs", "-b", 4096, "-i", 1 << 22, "/dev/vdc", 8192)
    run("mount", "-t", "ext4", "/dev/vdc", "/mnt")
    defer(lambda: run("umount", "-l", "/mnt"))
    run("fsfreeze", "-f", "/mnt")
    defer(lambda: run("fsfreeze", "-u", "/mnt"))
    holder = app("holder", ["python3", "-Sc", """if True:
        import fcntl, signal, threading, time
        lock = open("/run/lab/shared.lock", "w")
        fcntl.flock(lock, fcntl.LOCK_EX)
        signal.signal(signal.SIGUSR1, lambda *_: fcntl.flock(lock, fcntl.LOCK_UN))
        threading.Thread(target=lambda: open("/mnt/log", "w")).start()
        print("ready", flush=True)
        while True: time.sleep(0.1)"""], uid=0, ready=True)
    declare(holder, "CACHED_ACTIVITY")
    wait_for(lambda: holder.attribute("cgroup.freeze") == "1")
    holder.signal()
    run("flock", "-w", 40, "/run/lab/shared.lock", "true")


def test_nothing_is_frozen_that_could_not_be_recorded() -> None:
    start(AT_ONCE)
    apps, filler = [app(f"cached{n}") for n in range(12)], Path("/run/filler")
    defer(lambda: filler.unlink(missing_ok=True))
    run("sh", "-c", f"cat /dev/zero >{filler}", check=False)
    for each in apps:
        with contextlib.suppress(BusError):
            declare(each, "CACHED_ACTIVITY")
    stays(lambda: not all(each.frozen for each in apps), 3)
    limiter = memlimiterd.process
    memlimiterd.expect_failure("signal")
    limiter.kill()
    filler.unlink()
    wait_for(lambda: memlimiterd.pid not in (0, limiter.pid) and memlimiterd.active)
    memlimiterd.stop()
    assert not any(each.frozen for each in apps)


@ends_boot
def test_a_shutdown_ends_frozen_apps_cleanly() -> None:
    drop_in("lab-job.service", "[Unit]\nDefaultDependencies=no")
    start(AT_ONCE)
    savers = [frozen_saver("first", ["After=memlimiterd.service dbus.service", "ExecStop=/bin/true"]),
              frozen_saver("last", ["Before=memlimiterd.service dbus.service"]),
              frozen_saver("scope", scope=True)]
    write_unit("halt-here.target", "[Unit]\nDefaultDependencies=no\nRequires=shutdown.target")
    systemctl("start", "--no-block", "halt-here.target")
    for saver in savers:
        saver.wait_dead()
        assert "saved" in saver.output, saver
    wait_for(lambda: unit_property(memlimiterd.unit, "ActiveState") == "inactive")
