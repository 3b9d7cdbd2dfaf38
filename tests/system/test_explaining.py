"""Warnings before a kill, and the account of it afterwards."""
from harness import (MIB, App, app, journal, lmkd, memctl, memctl_json, meminfo, memlimiterd, run, systemctl,
                     wait_for)
from lmkd_client import kills, pidfd_of, request_kill

KILL, BREACH, FREEZE = ("8f6c1d0a5b7e4c39a2d4e61f03b9c875", "3ad2b7c4910f48e6b5c80d7e62f1a943",
                        "c51e09f7d3a642b88e27b4a0f96d15c2")
GLIB_APP = """
import mmap, sys, time
from gi.repository import Gio, GLib
cache = mmap.mmap(-1, int(sys.argv[1]) << 20, mmap.MAP_PRIVATE | mmap.MAP_POPULATE)
def warned(monitor, level):
    print("warned", int(level), int(time.monotonic() * 1e6), flush=True)
    cache.close()
monitor = Gio.MemoryMonitor.dup_default()
monitor.connect("low-memory-warning", warned)
GLib.timeout_add(1500, lambda: print("ready", flush=True))
GLib.MainLoop().run()
"""
BUFFER_HOLDER = """
import fcntl, os, signal, struct
card = os.open("/dev/dri/card0", os.O_RDWR)
dumb = fcntl.ioctl(card, 0xc02064b2, struct.pack("6IQ", 1024, 2048, 32, 0, 0, 0, 0))
fcntl.ioctl(card, 0xc00c642d, struct.pack("2Ii", struct.unpack("6IQ", dumb)[4], 0, 0))
heap = b"x" * (60 << 20)
print("ready", flush=True)
signal.pause()
"""


def glib_app(cache_mib: int) -> App:
    return app("glib", ["python3", "-c", GLIB_APP, cache_mib], ready=True)


def leave(mib: int) -> None:
    app("ballast", f"hold {meminfo()['MemAvailable'] // MIB - mib}", score=-1)


def test_a_glib_app_hears_each_level_before_the_kill() -> None:
    lmkd.start()
    listener = glib_app(1)
    leave(130)
    app("hog", "leak 12", score=500).wait_dead()
    listener.wait_output("warned 255")
    warnings = [line.split()[1:] for line in listener.output.splitlines() if line.startswith("warned")]
    assert [level for level, _ in warnings] == ["50", "100", "255"]
    assert int(warnings[0][1]) < kills()[0]["time_usec"]


def test_an_app_that_drops_its_cache_prevents_the_kill() -> None:
    lmkd.start()
    listener, cached = glib_app(150), app("cached", "hold 10", score=900)
    leave(120)
    app("grower", "leak 20 140", score=500).wait_output()
    assert "warned 50" in listener.output and cached.alive and lmkd.get("KillCount") == 0


def test_a_kill_is_explained_by_memctl_and_the_journal() -> None:
    lmkd.start()
    first, second = app("first", "hold 40", score=900), app("second", "hold 20", score=900)
    hog = app("hog", "leak 100", score=500)
    hog.wait_dead()
    kills(3)
    (record,) = memctl_json("kills", first.pid)
    assert (record["runner_up_1_pid"], record["runner_up_2_pid"]) == (second.pid, hog.pid)
    assert sum(lmkd.get("KillsByReason").values()) == 3

    words = memctl("kills", first.pid).stdout
    assert words.startswith(f"first ({first.pid}) of first.service, score 900, was killed at")
    assert f"second ({second.pid}), score 900, 20." in words and "since it is lighter" in words
    assert "since its score is lower" in words and "It was gone after" in words and record["text"] in words
    assert "was not among" in memctl("kills", 1, check=False).stderr

    (entry,) = journal(MESSAGE_ID=KILL, MEMWARDEN_PID=first.pid)
    for key in ("page_faults", "major_faults", "rss_bytes", "file_bytes", "anon_bytes", "dmabuf_bytes",
                "swap_bytes", "start_usec", "uid", "score", "min_score", "free_bytes", "free_swap_bytes",
                "reason", "thrashing", "max_thrashing", "name"):
        assert entry[f"MEMWARDEN_{key.upper()}"] == str(record[key])
    run("journalctl", "--update-catalog")
    assert f'"memctl kills {first.pid}" gives' in run("journalctl", "-x", f"MESSAGE_ID={KILL}").stdout


def test_breaches_and_freezes_are_in_the_catalog() -> None:
    memlimiterd.start("freeze_delay_ms=0")
    cached, grower = app("cached"), app("grower", "--wait leak 50")
    memlimiterd.call("SetStates", "a(usi)", [(cached.pid, "CACHED_EMPTY", 1001), (grower.pid, "TOP", 1001)])
    memlimiterd.call("SetManualLimit", "ut", grower.pid, 10 * MIB)
    grower.signal()
    wait_for(lambda: journal(MESSAGE_ID=BREACH) and journal(MESSAGE_ID=FREEZE))
    run("journalctl", "--update-catalog")
    explained = run("journalctl", "-x", f"MESSAGE_ID={BREACH}", f"MESSAGE_ID={FREEZE}").stdout
    assert "grower has reached its memory limit" in explained and "cached was frozen" in explained


def test_a_victims_graphics_buffers_are_in_its_record() -> None:
    run("modprobe", "vgem")
    lmkd.start()
    requested, chosen = (app(name, ["python3", "-Sc", BUFFER_HOLDER], uid=0, score=900, ready=True)
                         for name in ("requested", "chosen"))
    request_kill(pidfd_of(requested.pid))
    app("hog", "leak 100", score=500).wait_dead()
    assert [(kill["pid"], kill["dmabuf_bytes"]) for kill in kills(2)[:2]] == [
        (requested.pid, 8 * MIB), (chosen.pid, 8 * MIB)]


def test_procstats_follows_an_app_through_its_states() -> None:
    systemctl("start", memlimiterd.unit)
    player = app("player", "--wait hold 30")
    memctl("state", player.pid, "TOP")
    wait_for(lambda: memctl_json("procstats"))
    player.signal()
    player.wait_output()
    memctl("state", player.pid, "SERVICE")
    memlimiterd.get("Version")  # the sample comes after the reply, and before the next call
    player.kill()

    top, service = (row for row in memctl_json("procstats") if row["state"] != "UNDECLARED")
    assert (top["name"], top["unit"], top["state"], service["state"]) == (
        "player", "player.service", "TOP", "SERVICE")
    assert top["min_bytes"] < 3 * MIB < top["mean_bytes"] < 30 * MIB
    assert top["max_bytes"] == service["min_bytes"] >= 30 * MIB
    assert memctl("procstats").stdout.splitlines()[1].split()[:2] == ["player", "TOP"]
