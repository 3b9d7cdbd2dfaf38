"""Devices whose set-up makes their figures or scores misleading. The daemons have their defaults."""
from harness import (MIB, app, kernel_oom_kills, lmkd, memctl, meminfo, read, sysctl, systemctl, wait_for,
                     write, write_unit, zram)
from harness.machine import ZRAM
from lmkd_client import assert_dies_alone

TIMEOUT = 240


def test_a_leak_dies_when_zram_is_at_its_limit_and_still_reads_as_free() -> None:
    sysctl("kernel.printk", 1)  # or the write errors flood the serial console
    zram(1024)
    (ZRAM / "mem_limit").write_text("32M")
    systemctl("start", "memwarden.target")
    editor, viewer = app("editor", "hold 200"), app("viewer", "frames 40 20 1000")
    assert_dies_alone(app("leak", "leak 15"), editor, viewer)
    most_used = int(read(ZRAM / "mm_stat").split()[4])
    assert most_used > 20 * MIB


def test_a_leak_dies_in_a_container_that_may_not_use_the_free_swap() -> None:
    zram(512)
    systemctl("start", "memwarden.target")
    no_swap = ["MemorySwapMax=0"]
    editor = app("editor", "hold 200", properties=no_swap)
    viewer = app("viewer", "frames 40 20 1000", properties=no_swap)
    assert_dies_alone(app("leak", "leak 15", properties=no_swap), editor, viewer)


def test_a_leak_dies_beside_cache_that_memory_min_guarantees() -> None:
    write_unit("pods.slice", "[Slice]\nMemoryMin=110M\n")
    systemctl("start", "memwarden.target")
    pod = app("pod", "read 100", slice="pods.slice", properties=["MemoryMin=110M"])
    editor = app("editor", "hold 180")
    assert_dies_alone(app("leak", "leak 15"), editor, pod)
    assert pod.counters("memory.stat")["file"] > 90 * MIB


def test_the_pod_that_leaks_dies_and_its_tiny_sidecars_with_higher_scores_live() -> None:
    """A kubelet's container is a scope with the score 1000 - 1000 * request / RAM."""
    systemctl("start", "memwarden.target")
    sidecars = [app(f"sidecar{number}", "hold 2", score=1000 - number, scope=True, slice="pods.slice")
                for number in range(1, 7)]
    assert_dies_alone(app("server", "leak 25", score=875, scope=True, slice="pods.slice"), *sidecars)
    assert kernel_oom_kills() == 0


def test_an_upgrade_that_earlyoom_would_avoid_outlives_an_idle_app_twice_its_size() -> None:
    earlyoom = write("/etc/default/earlyoom", "EARLYOOM_ARGS=\"-r 0 --avoid '^(dnf|dpkg|Xorg)$'\"\n")
    lmkd.configure(memctl("import", earlyoom).stdout)
    systemctl("start", "memwarden.target")
    available = meminfo()["MemAvailable"] // MIB
    photos = app("photos", f"hold {available * 3 // 4}", score=200)
    upgrade = app("dnf", f"leak 15 {available * 3 // 8}", uid=0)
    wait_for(lambda: not upgrade.alive or "ready" in upgrade.output, "the end of the upgrade", 120)
    assert upgrade.alive
    assert_dies_alone(photos, upgrade)
