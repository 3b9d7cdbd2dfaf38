"""What can come before a kill, or in its place: SIGTERM, the hook, a dry run, Inhibit and MakeRoom."""
import os
import signal
from pathlib import Path

from harness import (MIB, App, User, app, drop_in, kernel_oom_kills, lmkd, logged, meminfo, read, stays,
                     wait_for, write)
from lmkd_client import inhibit, kills, pidfd_of, request_kill

HOOK, QUESTIONS = "/etc/memwarden/hook", Path("/run/memwarden/questions")

# Scores of 900 and over may die whenever the kernel reclaims: a verdict, with memory still to spare.
EAGER = "ro.lmk.use_minfree_levels=true\n"


def start_eager(settings: str = "") -> None:
    lmkd.start(EAGER + settings)
    lmkd.call("SetMinfreeLevels", "a(ti)", [(1024 * MIB, 900)])


def cause_reclaim() -> App:
    app("ballast", f"hold {meminfo()['MemFree'] // MIB - 90}")
    return app("reader", "stream")


def write_hook(answer: str) -> str:
    write(HOOK, f'#!/bin/bash\nwhile read -r question; do echo "$question" >>{QUESTIONS}; {answer}; done\n')
    os.chmod(HOOK, 0o755)
    return f"ro.lmk.before_kill_hook={HOOK}\nro.lmk.before_kill_hook_timeout_ms=1000\n"


def trapping(name: str, on_sigterm: str, score: int) -> App:
    script = f"trap '{on_sigterm}' TERM; exec 3<> <(:); echo ready; while :; do read -rt 0.2 -u 3; done"
    return app(name, ["/bin/bash", "-c", script], score=score, ready=True)


def test_sigterm_comes_first_and_sigkill_after_the_grace() -> None:
    start_eager("ro.lmk.term_grace_ms=3000")
    signals = lmkd.signals()
    polite, deaf = trapping("polite", "echo saved; exit", 950), trapping("deaf", "echo heard", 940)
    lmkd.call("RegisterMany", "a(ui)", [(polite.pid, 950), (deaf.pid, 940)])
    (polite.cgroup / "cgroup.freeze").write_text("1")
    cause_reclaim()
    deaf.wait_dead()
    assert "saved" in polite.output and "heard" in deaf.output
    assert [kill["unit"] for kill in kills(2)] == ["polite.service", "deaf.service"]
    assert len(signals.all("Killed")) == 2


def test_a_grace_ends_when_time_runs_out() -> None:
    lmkd.start("ro.lmk.term_grace_ms=60000")
    hog = app("hog", ["/bin/sh", "-c", "trap '' TERM; exec /lab/load leak 50"], score=500)
    hog.wait_dead(40)
    assert kills()[0]["pid"] == hog.pid and kernel_oom_kills() == 0


def test_the_hook_can_free_memory_in_place_of_a_kill() -> None:
    cache = app("cache", "hold 200", score=-500)
    # With builtins only: a program would have to be read from the disk, in a shortage.
    lmkd.start(write_hook(f"kill -{signal.SIGKILL} {cache.pid}; read -rt 0.4; echo {200 * MIB}"))
    cached = app("cached", "hold 10", score=900)
    grower = app("grower", f"leak 15 {meminfo()['MemAvailable'] // MIB + 10}", score=-1)
    grower.wait_output()
    assert cached.alive and not cache.alive and lmkd.get("KillCount") == 0
    pid, uid, score, rss, _, name = read(QUESTIONS).splitlines()[0].split()
    assert (int(pid), uid, score, name) == (cached.pid, "10000", "900", "cached") and int(rss) >= 10 * MIB
    assert logged("The hook freed 204800kB in place of a kill of 'cached'", "lmkd")


def test_a_hook_that_lies_or_hangs_does_not_stop_kills() -> None:
    start_eager(write_hook("echo 1000000"))
    cached = app("cached", "hold 10", score=900)
    cause_reclaim()
    cached.wait_dead()
    assert len(read(QUESTIONS).splitlines()) >= 4

    QUESTIONS.unlink()
    write_hook("sleep 999")
    lmkd.restart()
    for name in ("later", "last"):
        victim = app(name, "hold 10")
        lmkd.call("Register", "ui", victim.pid, 900)
        victim.wait_dead()
    assert len(read(QUESTIONS).splitlines()) == 1


def test_a_dry_run_only_logs() -> None:
    drop_in(lmkd.unit, "[Service]\nExecStart=\nExecStart=/usr/sbin/lmkd --dry-run\n")
    start_eager()
    cached = app("cached", "hold 10")
    lmkd.call("Register", "ui", cached.pid, 900)
    assert request_kill(pidfd_of(cached.pid)) == "('dry-run',)"
    cause_reclaim()
    wait_for(lambda: logged(f"^Dry run: would kill 'cached' \\({cached.pid}\\).*minfree", "lmkd"))
    assert cached.alive and cached.score == 0 and lmkd.get("DryRun") and lmkd.get("KillCount") == 0


def test_an_inhibited_process_lives_until_the_descriptor_closes() -> None:
    start_eager()
    updater, other = app("updater", "hold 10", score=950), app("other", "hold 10", score=900)
    descriptor = inhibit(updater.pid)
    lmkd.kill()
    assert request_kill(pidfd_of(updater.pid)) == "('refused',)"
    cause_reclaim()
    other.wait_dead()
    stays(lambda: updater.alive, 1)
    os.close(descriptor)
    updater.wait_dead()


def test_make_room_kills_only_what_is_needed_and_enough() -> None:
    lmkd.start()
    system = app("system", "hold 60", score=990, uid=900)
    first, second, third = (app(f"cached{score}", "hold 60", score=score) for score in (950, 930, 900))
    member, now = User(10001, ["memwarden"]), meminfo()["MemAvailable"]

    assert lmkd.call("MakeRoom", "ti", 10 * MIB, 0) > 10 * MIB
    assert lmkd.call("MakeRoom", "ti", now + 150 * MIB, 920, user=member) < now + 150 * MIB
    assert lmkd.get("KillCount") == 0

    assert lmkd.call("MakeRoom", "ti", now + 90 * MIB, 900, user=member) >= now + 90 * MIB
    first.wait_dead()
    second.wait_dead()
    assert system.alive and third.alive
    assert [kill["reason"] for kill in kills(2)] == ["MAKE_ROOM"] * 2
    assert kills()[0]["file_cache_bytes"] > 0
