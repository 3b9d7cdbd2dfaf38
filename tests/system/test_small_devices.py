"""Devices with little RAM or a strict commit limit, and what the daemons themselves take."""
import os
import re
import signal
from pathlib import Path

from harness import (DAEMONS, MIB, App, Skipped, app, guest, kernel_oom_kills, lmkd, logged, meminfo,
                     memlimiterd, pmgd, stays, sysctl, systemctl, victims, wait_for)
from lmkd_client import candidate
from test_capacity import is_told

TIMEOUT = 300
UNLIMITED = ["TasksMax=infinity", "LimitNPROC=infinity"]


def start_all() -> None:
    systemctl("start", "memwarden.target", *(daemon.unit for daemon in DAEMONS))


def guard(name: str, uid: int) -> None:
    pmgd.configure({"targets": [{"target_cmd": name, "uid": uid, "anon_limit_in_mb": 10}]})


def sum_of(field: str, pid: int, flag: str = "rd") -> int:
    """Over a process's mappings that have that flag."""
    mappings = re.findall(rf"^{field}: +(\d+) kB$.*?^VmFlags:(.*?)$", Path(f"/proc/{pid}/smaps").read_text(),
                          re.MULTILINE | re.DOTALL)
    assert mappings
    return sum(int(kib) << 10 for kib, flags in mappings if flag in flags.split())


def crowd(count: int) -> App:
    started = app("crowd", f"crowd {count}", uid=0, score=-500, properties=UNLIMITED)
    started.wait_output()
    return started


def test_the_daemons_take_little_memory_at_rest() -> None:
    start_all()
    lmkd.call("ListKills")
    scale = max(1, os.sysconf("SC_PAGE_SIZE") // 8192)
    dirty = {daemon.program: sum_of("Anonymous", daemon.pid) for daemon in DAEMONS}
    pss = {daemon.program: sum_of("Pss", daemon.pid) for daemon in DAEMONS}
    print(f"anonymous {dirty}, PSS {pss}")
    assert max(dirty.values()) < scale * 0.8 * MIB, dirty
    assert sum(pss.values()) < scale * 5 * MIB, pss


def test_with_strict_overcommit_they_take_a_tenth_of_the_limit_at_most() -> None:
    sysctl("vm.overcommit_memory", 2)
    start_all()
    held = app("held", "hold 20", score=900)
    assert candidate(held.unit)["weight_bytes"] >= 20 * MIB

    committed = {daemon.program: sum_of("Size", daemon.pid, "ac") for daemon in DAEMONS}
    print(f"committed {committed}")
    assert sum(committed.values()) <= meminfo()["CommitLimit"] / 10, committed


def test_with_strict_overcommit_the_tables_grow_with_the_processes() -> None:
    sysctl("vm.overcommit_ratio", 400)
    sysctl("vm.overcommit_memory", 2)
    lmkd.start()
    many = app("many", "scopes 600", uid=0, properties=["Delegate=yes", *UNLIMITED])
    many.wait_output()
    late = app("late", "hold 40", score=900)
    assert candidate(late.unit)["weight_bytes"] >= 40 * MIB
    assert not lmkd.get("CapacityExceeded")

    hog = app("hog", "leak 15", score=950)
    hog.wait_dead()
    wait_for(lambda: hog.pid in victims())
    assert many.alive and kernel_oom_kills() == 0
    assert not lmkd.get("CapacityExceeded")


def test_they_keep_working_when_the_commit_limit_is_used_up() -> None:
    """All of the limit is reserved for CAP_SYS_ADMIN, which root's apps have and the daemons lack."""
    sysctl("vm.overcommit_ratio", 400)
    sysctl("vm.overcommit_memory", 2)
    guard("leaker", 0)
    start_all()
    pids = [daemon.pid for daemon in DAEMONS]
    reserve = Path("/proc/sys/vm/admin_reserve_kbytes").read_text()
    sysctl("vm.admin_reserve_kbytes", meminfo()["CommitLimit"] >> 10)

    many = crowd(600)
    app("leaker", "leak 10 30", uid=0).wait_dead()
    hog = app("hog", "leak 15", uid=0, score=500)
    hog.wait_dead()
    for daemon in DAEMONS:
        daemon.process.signal(signal.SIGHUP)
        wait_for(lambda: logged("^Reloaded the settings", daemon.program), f"the reload of {daemon.program}")

    sysctl("vm.admin_reserve_kbytes", reserve)
    assert [daemon.pid for daemon in DAEMONS] == pids and many.alive and kernel_oom_kills() == 0
    assert logged("^Kill 'hog'", "lmkd") and logged("^Kill 'leaker'")
    assert is_told("commit limit left no room for all processes")


@guest(mem=176)
def test_a_device_with_128_mib() -> None:
    if meminfo()["MemTotal"] > 128 * MIB:
        raise Skipped("this kernel leaves more than 128 MiB of the guest's RAM")
    guard("leaker", 10000)
    start_all()
    pids = [daemon.pid for daemon in DAEMONS]
    neighbour = app("neighbour", "verify 8")
    memlimiterd.call("SetState", "us", neighbour.pid, "TOP")
    wait_for(lambda: neighbour.attribute("memory.high") != "max")

    available = meminfo()["MemAvailable"] // MIB
    print(f"{available} of {meminfo()['MemTotal'] // MIB} MiB are available")
    work = app("work", f"verify {available // 2}")
    stays(lambda: work.alive and neighbour.alive, 5)
    work.verify()
    work.kill()
    assert not victims()

    leak = app("leak", "leak 4")
    leak.wait_dead()
    wait_for(lambda: leak.pid in victims())
    guarded = app("leaker", "--wait leak 10 15")
    guarded.signal()
    guarded.wait_dead()

    neighbour.verify()
    wait_for(lambda: victims() == {leak.pid, guarded.pid})
    assert [daemon.pid for daemon in DAEMONS] == pids and kernel_oom_kills() == 0
