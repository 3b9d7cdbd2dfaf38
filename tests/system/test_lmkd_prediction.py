"""Acting before the foreground loses its working set, and not otherwise."""
from pathlib import Path

from harness import MIB, PAGE, App, app, kernel_oom_kills, lmkd, meminfo, read, stays, wait_for, zram
from lmkd_client import kills


def foreground() -> App:
    return app("foreground", "frames 80 20 1000")


def refaults(process: App) -> int:
    counters = process.counters("memory.stat")
    return counters["workingset_refault_file"] + counters["workingset_refault_anon"]


def leave(mib: int) -> App:
    """Takes free memory down to about so much."""
    return app("ballast", f"hold {meminfo()['MemFree'] // MIB - mib}", score=-1)


def test_a_leak_dies_while_the_foreground_still_has_its_files() -> None:
    lmkd.start()
    front, cached = foreground(), app("cached", "hold 40", score=900)
    app("hog", "leak 40", score=500).wait_dead()
    assert not cached.alive and front.alive and kernel_oom_kills() == 0
    assert [kill["reason"] for kill in kills(2)] == ["WORKING_SET"] * 2
    assert all(kill["working_set_bytes"] >= 76 * MIB for kill in kills())
    assert front.size("RssFile") >= 76 * MIB


def test_an_idle_mapping_gives_way_without_a_kill() -> None:
    lmkd.start()
    cached, mapper = app("cached", "hold 40", score=900), app("mapper", "map 200")
    stays(lambda: cached.alive, 3)
    app("grower", f"leak 60 {meminfo()['MemFree'] // MIB + 100}", score=500).wait_output()
    assert cached.alive and mapper.size("RssFile") < 150 * MIB and lmkd.get("KillCount") == 0


def test_the_foreground_is_protected_from_a_stream_while_memory_is_low() -> None:
    lmkd.start()
    front, cached = foreground(), app("cached", "hold 40", score=900)
    assert front.attribute("memory.low") == "0"
    ballast = leave(100)
    wait_for(lambda: int(front.attribute("memory.low")) >= 100 * MIB)

    before = refaults(front)
    reader = app("reader", "stream", score=500)
    wait_for(lambda: refaults(reader) > 50 * MIB // PAGE, "the reader's second pass")
    assert refaults(front) - before < 4 * MIB // PAGE
    assert cached.alive and cached.attribute("memory.low") == "0" and lmkd.get("KillCount") == 0

    lmkd.configure("ro.lmk.protect_foreground=false")
    lmkd.call("Reload")
    assert front.attribute("memory.low") == "0"
    lmkd.configure("")
    lmkd.call("Reload")
    wait_for(lambda: front.attribute("memory.low") != "0")

    for each in (front, reader, ballast):
        each.kill()
    wait_for(lambda: read(Path("/sys/fs/cgroup/apps.slice/memory.low")) == "0")


def test_the_runaway_goes_before_the_remaining_idle_apps() -> None:
    lmkd.start("ro.lmk.runaway_first=true")
    first, second = app("first", "hold 40", score=950), app("second", "hold 40", score=900)
    hog = app("hog", "leak 60", score=500)
    hog.wait_dead()
    assert [kill["pid"] for kill in kills(2)] == [first.pid, hog.pid] and second.alive


def test_a_leak_into_a_memfd_is_weighed() -> None:
    lmkd.start()
    bystander, hog = app("bystander", "hold 40", score=500), app("hog", "memfd 60", score=500)
    hog.wait_dead()
    assert kills()[0]["weight_bytes"] > 200 * MIB and bystander.alive and kernel_oom_kills() == 0


def test_a_leak_that_does_not_compress_into_a_huge_zram() -> None:
    zram(2048)
    lmkd.start()
    app("hog", "--random leak 60", score=500).wait_dead(120)
    assert kills()[0]["name"] == "hog" and kernel_oom_kills() == 0
