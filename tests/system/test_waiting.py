"""A thread that must answer waits for nobody, and one that is starved or stuck blinds no other."""
import os
import re
import signal
from pathlib import Path

from desktop import UID, Desktop
from harness import (DAEMONS, MIB, Process, Skipped, app, defer, drop_in, guest, kernel_oom_kills, lmkd,
                     meminfo, memlimiterd, read, run, spawn, stays, unit_property, wait_for, zram)
from lmkd_client import assert_only_victim, kills
from test_limiter import declare, listed, start
from test_limiter_zram import QUICK, backed_zram, written
from test_lmkd import stop_thread
from test_pmgd import guard, wait_high

TIMEOUT = 300
PRELOAD, LOG = Path("/lab/log-opens.so"), Path("/run/memwarden/opens")
# All that the kill path opens. Each is in RAM, and takes no lock that an app or a disk can hold for long.
KILL_PATH = re.compile(r"""
    r\ /proc(/meminfo|/sys/vm/panic_on_oom|/sys/fs/(dentry-state|inode-nr)|/spl/kstat/zfs/arcstats)?
  | r\ /proc/N/(stat|status|cgroup|fd|fdinfo/N|task|task/N/status) | .\ /proc/N/oom_score_adj
  | r\ (/sys/fs/cgroup/.*|cgroup.procs|[^/]*\.(slice|service|scope)|memwarden-frozen)
  | w\ /sys/fs/cgroup/.*/cgroup.(kill|freeze)
  | .\ /run/memwarden/.*""", re.VERBOSE)
# These wait for an app's mmap lock, for a writeback, for reclaim, or for every lock on the system.
CAN_WAIT = re.compile(r"""
    .\ /proc/(N/(task/N/)?(cmdline|environ|maps|smaps|smaps_rollup|clear_refs|pagemap)|swaps|locks)
  | .\ /sys/block/zramN/.* | w\ .*memory.(high|max|reclaim) | w\ /var/.*""", re.VERBOSE)


def test_only_workers_open_files_that_can_wait() -> None:
    if not PRELOAD.exists():
        raise Skipped("this build has no library to replace open() with")
    for daemon in DAEMONS:
        drop_in(daemon.unit, f"[Service]\nEnvironment=LD_PRELOAD={PRELOAD} LOG_OPENS={LOG}")
    backed_zram(mib=100)
    lmkd.start("ro.lmk.after_kill_hook=/bin/true")
    start(QUICK)
    guard("guarded", high=64)
    LOG.write_text("")  # of the start, before which nobody expects an answer

    wait_high(app("guarded"), 64)
    cached = app("cached", ["flock", "-F", "/tmp/own.lock", "/lab/load", "hold", 30], ready=True)
    declare(cached, "CACHED_ACTIVITY")
    wait_for(lambda: listed(cached)["frozen"] and written() > 0)
    declare(cached, "TOP")
    assert_only_victim(app("leak", "leak 40"), cached)

    opened: dict[str, set[str]] = {}
    for line in read(LOG).splitlines():
        thread, _, file = line.partition(" ")
        opened.setdefault(thread, set()).add(re.sub(r"\d+", "N", file))
    assert not (unknown := [file for file in opened["killer"] if not KILL_PATH.fullmatch(file)]), unknown
    for daemon in DAEMONS:
        assert not (waiting := list(filter(CAN_WAIT.fullmatch, opened[daemon.program]))), waiting
    assert any(map(CAN_WAIT.fullmatch, opened["worker"])) and any(map(CAN_WAIT.fullmatch, opened["swap"]))


def test_a_leak_dies_while_the_killers_helpers_are_stuck() -> None:
    zram(100)
    lmkd.start()
    idle = app("idle", "hold 120")
    stop_thread("working-set")
    stop_thread("swap")
    assert assert_only_victim(app("leak", "leak 20"), idle)["reason"] != "WATCHDOG"


@guest(cpus=2)
def test_a_leak_dies_while_real_time_tasks_keep_every_cpu_busy() -> None:
    lmkd.start()
    idle = app("idle", "hold 30")
    # Such tasks leave the others a twentieth of a CPU, so the leak comes most of the way before they start.
    leak = app("leak", "leak 40")
    while meminfo()["MemAvailable"] > 60 * MIB:
        assert leak.alive
    leak.signal(signal.SIGSTOP)

    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(20))
    defer(lambda: os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0)))
    busy = [spawn("busybox", "sh", "-c", "while :; do :; done") for _ in os.sched_getaffinity(0)]
    for cpu, each in enumerate(busy):
        os.sched_setaffinity(each.pid, {cpu})
        os.sched_setscheduler(each.pid, os.SCHED_FIFO, os.sched_param(10))
    leak.signal(signal.SIGCONT)
    leak.wait_dead(200)
    for each in busy:
        each.kill()
    assert idle.alive and [kill["pid"] for kill in kills()] == [leak.pid] and kernel_oom_kills() == 0


def test_an_app_is_thawed_while_another_users_descriptors_are_searched() -> None:
    start("freeze_delay_ms=0\n")
    front = app("front")
    declare(front, "CACHED_ACTIVITY")
    wait_for(lambda: listed(front)["frozen"])

    server = app("server", ["python3", "-Sc", """if True:
        import os, signal
        for _ in range(100000): os.dup(0)
        print("ready", flush=True); signal.pause()"""], properties=["LimitNOFILE=110000"], ready=True,
                 uid=10001)
    locker = app("locker", ["flock", "-F", "/tmp/other.lock", "/lab/load", "idle"], ready=True, uid=10001)
    declare(locker, "CACHED_ACTIVITY")
    wait_for(lambda: locker.frozen)
    declare(front, "TOP")
    assert not front.frozen and not listed(locker)["frozen"], "the thaw came only after the search"
    wait_for(lambda: listed(locker)["frozen"], timeout=120)
    assert server.alive and memlimiterd.active


def test_a_users_manager_that_never_answers_costs_only_that_user() -> None:
    start("freeze_delay_ms=0\nmin_uid=1000")
    desktop = Desktop()
    theirs, other = desktop.start("theirs", "sleep", 1000), app("other")
    limiter, manager = memlimiterd.process, Process(int(unit_property(f"user@{UID}.service", "MainPID")))
    declare(theirs, "SERVICE")
    wait_for(lambda: theirs.attribute("memory.high") != "max")
    manager.signal(signal.SIGSTOP)
    declare(theirs, "CACHED_ACTIVITY")
    declare(other, "CACHED_ACTIVITY")
    wait_for(lambda: other.frozen)
    stays(lambda: limiter.alive and not theirs.frozen, 27, "the wait for the manager, past sd-bus's 25 s")
    manager.signal(signal.SIGCONT)
    wait_for(lambda: theirs.frozen)


@guest(disk_iops=200)
def test_a_stop_during_a_writeback_leaves_no_limit() -> None:
    backed_zram()
    start(QUICK)
    enabled = Path("/sys/block/zram0/writeback_limit_enable")
    declare(app("cached", "hold 40"), "CACHED_ACTIVITY")
    limiter = memlimiterd.pid
    while read(enabled) != "1":
        assert written() < 30 * MIB, "the writeback was never seen under way"
    run("kill", limiter)
    wait_for(lambda: not memlimiterd.active and not memlimiterd.pid)
    assert read(enabled) == "0"
