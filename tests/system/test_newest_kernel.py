"""What the kernel of Debian unstable does differently: `tests/system/run --kernel sid test_newest_kernel`."""
from pathlib import Path

from harness import (MIB, Guest, app, defer, lmkd, logged, meminfo, memlimiterd, newest_kernel, read, run,
                     spawn, swap_off, wait_for)
from harness.machine import ZRAM
from lmkd_client import assert_only_victim
from test_devices import STOCK_PI, assert_that_leaks_die_alone, start_on_a_stock_pi
from test_limiter import declare, listed, start
from test_limiter_zram import QUICK, backed_zram
from test_lmkd_weight import PAGE_TABLES

TIMEOUT = 300
GUEST = Guest(mem=768, append="cma=384M")


@newest_kernel
def test_free_cma_is_no_room_for_page_tables() -> None:
    assert meminfo()["CmaFree"] > 250 * MIB
    lmkd.start()
    editor = app("editor", "hold 60")
    kill = assert_only_victim(app("mapper", ["python3", "-Sc", PAGE_TABLES]), editor)
    assert kill["weight_bytes"] > 150 * MIB
    assert kill["meminfo_cma_free_bytes"] > 200 * MIB

    # Ordinary pages do fit there.
    assert app("newcomer", "hold 450").alive and lmkd.get("KillCount") == 1


@newest_kernel
@STOCK_PI
def test_on_a_stock_raspberry_pi_with_its_cma_area_a_leak_dies_alone() -> None:
    assert meminfo()["CmaTotal"] == 256 * MIB
    start_on_a_stock_pi()
    assert_that_leaks_die_alone()


def zram_on_a_disk_that_does_not_answer() -> None:
    """Its backing device is a file, in a file system that is frozen until the test ends."""
    run("busybox", "mke2fs", "-b", 4096, "-i", 4 * MIB, "/dev/vdc")
    run("mount", "-t", "ext4", "/dev/vdc", "/mnt")
    defer(lambda: run("umount", "--lazy", "/mnt"))
    run("truncate", "--size=256M", "/mnt/backing")
    run("modprobe", "loop")
    loop = run("losetup", "--find", "--show", "/mnt/backing").stdout.strip()
    defer(lambda: (swap_off(), run("losetup", "--detach", loop)))
    backed_zram(loop, 200)
    run("fsfreeze", "--freeze", "/mnt")
    defer(lambda: run("fsfreeze", "--unfreeze", "/mnt"))


def is_in(pid: int, function: str) -> bool:
    """Whether a thread of the process waits in that function of the kernel."""
    return any(function in read(thread / "stack") for thread in Path(f"/proc/{pid}/task").iterdir())


@newest_kernel
def test_a_writeback_that_holds_zrams_lock_delays_no_thaw_and_no_kill() -> None:
    zram_on_a_disk_that_does_not_answer()
    lmkd.start()
    start(QUICK)
    limiter = memlimiterd.pid
    first, second = app("first", "hold 40"), app("second", "verify 4")
    declare(first, "CACHED_ACTIVITY")
    wait_for(lambda: is_in(limiter, "writeback_store"), "a writeback", 120)
    reader = spawn("cat", ZRAM / "mm_stat")
    wait_for(lambda: is_in(reader.pid, "mm_stat_show"), "a reader of zram's statistics to block")

    for state, frozen in (("CACHED_ACTIVITY", True), ("TOP", False)):
        declare(second, state)
        wait_for(lambda: second.frozen == listed(second)["frozen"] == frozen)
    second.verify()
    declare(first, "TOP")
    assert not first.frozen

    assert_only_victim(app("leak", "leak 40", score=950), first, second)
    assert not logged("watchdog timed out", "lmkd")
    assert reader.alive and is_in(limiter, "writeback_store"), "the lock was not held throughout"
