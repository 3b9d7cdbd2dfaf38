"""What must cost no app its life, on a device where nobody has set a score."""
from pathlib import Path

from harness import (MIB, PAGE, App, app, defer, guest, kernel_oom_kills, lmkd, meminfo, run, stays, vmstat,
                     wait_for, zram)


def start_device(foreground: str = "frames 80 50 1000") -> list[App]:
    lmkd.start()
    return [app("editor", "hold 80"), app("foreground", foreground)]


def assert_all_live(*apps: App) -> None:
    stays(lambda: all(each.alive for each in apps), 4, "every app's life")
    assert lmkd.get("KillCount") == 0 and kernel_oom_kills() == 0


def scanned() -> int:
    counters = vmstat()
    return (counters["pgscan_kswapd"] + counters["pgscan_direct"]) * PAGE


def wait_for_reclaim(mib: int) -> None:
    goal = scanned() + mib * MIB
    wait_for(lambda: scanned() > goal, f"{mib} MiB of reclaim", 100)


def test_an_allocation_that_fits_in_zram() -> None:
    """The foreground's 80 MiB of files count as available, and 30 of them need room that only swap can make.
    With much more to swap, a slow CPU would cost the foreground the five seconds after which harm holds."""
    zram(256)
    apps = start_device()
    newcomer = app("newcomer", f"hold {meminfo()['MemAvailable'] // MIB - 50}")
    wait_for(lambda: meminfo()["SwapFree"] < 240 * MIB, "swapping")
    assert_all_live(newcomer, *apps)


def test_an_allocation_that_fills_most_of_zram_beside_idle_apps() -> None:
    zram(256)
    apps = start_device("hold 50")
    newcomer = app("newcomer", f"hold {meminfo()['MemAvailable'] // MIB + 90}")
    assert meminfo()["SwapFree"] < 156 * MIB
    assert_all_live(newcomer, *apps)


def test_an_allocation_that_fits_once_cold_mappings_have_gone() -> None:
    editor, foreground = start_device("--cold 130 frames 60 20 1000")
    mapped = foreground.size("RssFile")
    newcomer = app("newcomer", f"hold {meminfo()['MemFree'] // MIB + 80}")
    assert foreground.size("RssFile") < mapped - 30 * MIB
    assert_all_live(newcomer, editor, foreground)


def test_a_flood_of_dentries() -> None:
    apps = start_device()
    apps.append(app("ballast", f"hold {meminfo()['MemFree'] // MIB - 50}"))
    defer(lambda: Path("/proc/sys/vm/drop_caches").write_text("2"))
    flood, before = app("flood", "dentries"), vmstat()["slabs_scanned"]
    wait_for(lambda: vmstat()["slabs_scanned"] > before + 100_000, "the slab to be shrunk", 120)
    assert_all_live(flood, *apps)


def test_a_stream_beside_a_newcomer() -> None:
    apps = start_device()
    reader = app("reader", "stream")
    wait_for_reclaim(300)
    newcomer = app("newcomer", "hold 50")
    wait_for_reclaim(300)
    assert_all_live(reader, newcomer, *apps)


def test_a_job_that_thrashes_beyond_help_costs_no_other_app() -> None:
    apps = start_device()
    job = app("job", "churn 440")
    wait_for(lambda: job.counters("memory.stat")["workingset_refault_file"] > 300 * MIB // PAGE, timeout=90)
    assert_all_live(app("newcomer", "hold 30"), *apps)


@guest(disk_iops=200)
def test_slow_writeback() -> None:
    run("busybox", "mke2fs", "-b", 4096, "-i", 4 * MIB, "/dev/vdc")
    run("mount", "-t", "ext4", "/dev/vdc", "/mnt")
    defer(lambda: run("umount", "/mnt"))
    apps = start_device()
    writer = app("writer", "write 400", properties=["StandardOutput=file:/mnt/written"])
    defer(lambda: wait_for(lambda: not writer.alive or writer.kill()))
    wait_for_reclaim(60)
    assert_all_live(writer, *apps)
