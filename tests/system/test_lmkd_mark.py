"""The mark that hands lmkd's next victim to the kernel, and the names of lmkd's rules."""
import signal
from pathlib import Path
from typing import Any

import holder
from harness import (MIB, App, app, defer, drop_in, kernel_victims, lmkd, memctl_json, meminfo, stays,
                     swap_off, timeout, victims, wait_for, zram)
from lmkd_client import MARK, kills

OWN = 100  # vital, and not what a mark that was merely cleared would leave


def start_shortage(score: int = OWN) -> App:
    hog = app("hog", ["python3", holder.__file__], score=score)
    hog.wait_output(timeout=90)
    return hog


def wait_score(process: App, score: int) -> None:
    wait_for(lambda: process.score == score, f"{process} to have the score {score}")


def start_marked_hog(score: int = OWN) -> App:
    hog = start_shortage(score)
    wait_score(hog, MARK)
    return hog


def assert_shortage_ends_with(hog: App, score: int) -> None:
    hog.signal(holder.FREE)
    wait_score(hog, score)
    stays(lambda: hog.score == score, 2, f"the score {score}")
    assert victims() == set()


def candidates() -> dict[int, dict[str, Any]]:
    return {each["pid"]: each for each in memctl_json("candidates")}


def marked() -> list[int]:
    return [pid for pid, each in candidates().items() if each.get("marked")]


def test_the_next_victim_is_marked_for_as_long_as_memory_is_short() -> None:
    lmkd.start()
    editor = app("editor", "hold 20")
    hog = start_marked_hog()
    listed = candidates()
    assert (listed[hog.pid]["score"], listed[hog.pid]["expendable"]) == (OWN, False)
    assert all(isinstance(each["status"], str) and each["status"] for each in listed.values())
    assert marked() == [hog.pid] and editor.score == 0
    assert_shortage_ends_with(hog, OWN)
    assert marked() == []


def test_the_mark_moves_when_the_choice_changes() -> None:
    lmkd.start()
    music = app("music", "hold 20")
    hog = start_marked_hog()
    lmkd.call("Register", "ui", music.pid, 200)  # a higher chosen score goes before the app to blame
    wait_score(music, MARK)
    wait_score(hog, OWN)
    hog.signal(holder.FREE)
    wait_score(music, 200)


def test_the_mark_ends_with_lmkd_whether_it_stops_or_crashes() -> None:
    drop_in(lmkd.unit, "[Service]\nRestart=no\n")
    lmkd.start()
    hog = start_marked_hog()
    lmkd.stop()
    assert hog.score == OWN

    lmkd.start()
    wait_score(hog, MARK)
    lmkd.kill(wait_for_restart=False)
    wait_score(hog, OWN)


def test_a_mark_that_a_crash_left_is_not_taken_for_a_score() -> None:
    drop_in(lmkd.unit, "[Service]\nExecStopPost=\n")
    lmkd.start()
    hog = start_marked_hog()
    lmkd.kill()
    assert candidates()[hog.pid]["score"] == OWN
    assert_shortage_ends_with(hog, OWN)


def test_a_child_does_not_keep_its_parents_mark() -> None:
    lmkd.start()
    hog = start_marked_hog()
    hog.signal(holder.FORK)
    (child,) = wait_for(hog.neighbours)
    wait_for(lambda: child.score == OWN, "the child to have its parent's own score")
    assert_shortage_ends_with(hog, OWN)
    assert child.score == OWN


def test_a_score_that_is_written_over_the_mark_stands() -> None:
    lmkd.start()
    hog = start_marked_hog()
    Path(f"/proc/{hog.pid}/oom_score_adj").write_text("150")
    wait_score(hog, MARK)
    assert_shortage_ends_with(hog, 150)


def test_a_score_that_is_registered_under_the_mark_stands() -> None:
    lmkd.start()
    hog = start_marked_hog()
    lmkd.call("Register", "ui", hog.pid, 150)
    wait_score(hog, MARK)
    assert_shortage_ends_with(hog, 150)


def test_a_dry_run_marks_nobody() -> None:
    drop_in(lmkd.unit, "[Service]\nExecStart=\nExecStart=/usr/sbin/lmkd --dry-run\n")
    lmkd.start()
    hog = start_shortage()
    stays(lambda: hog.score == OWN, 5, "the hog's own score")
    assert marked() == []

    # The same shortage is enough for a mark without that option.
    drop_in(lmkd.unit, "[Service]\n")
    lmkd.restart()
    wait_score(hog, MARK)


@timeout(240)
def test_if_the_kernel_comes_first_it_takes_the_small_leak_and_not_the_larger_app() -> None:
    editor = app("editor", f"hold {meminfo()['MemAvailable'] * 2 // 3 // MIB}")
    lmkd.start()
    leak, daemon = start_marked_hog(score=0), lmkd.process
    daemon.signal(signal.SIGSTOP)
    defer(lambda: daemon.signal(signal.SIGCONT))
    leak.signal(holder.LEAK)
    wait_for(lambda: not (leak.alive and editor.alive), "the kernel's kill", 120)
    assert editor.alive and kernel_victims() == {leak.pid: MARK}


def test_an_estimate_costs_only_the_expendable_app_and_each_kill_names_its_rule() -> None:
    lmkd.start()
    front, cached = app("foreground", "frames 80 40 1000"), app("cached", "hold 40", score=900)
    leak = app("leak", "leak 20")
    leak.wait_dead(120)
    stays(lambda: front.alive, 2, "the foreground's life")
    assert victims() == {cached.pid, leak.pid}
    rules = {kill["pid"]: kill.get("rule") for kill in kills()}
    assert rules[cached.pid] == "forecast"
    assert kernel_victims() == {leak.pid: MARK} or rules[leak.pid] in ("harm", "exhausted")


def test_the_floor_kills_only_when_memory_and_swap_are_both_under_it() -> None:
    lmkd.start("ro.lmk.min_available_percent=40\nro.lmk.min_swap_percent=50\n")
    editor = app("editor", "hold 20")
    stays(lambda: editor.alive, 2, "the editor's life with no swap and much memory")

    zram(256)
    sizes = meminfo()
    hog = app("hog", f"hold {(sizes['MemAvailable'] - sizes['MemTotal'] // 4) // MIB}")
    stays(lambda: hog.alive, 3, "the hog's life with little memory and much swap")

    swap_off()
    hog.wait_dead()
    stays(lambda: editor.alive, 2, "the editor's life")
    assert [(kill["pid"], kill["rule"]) for kill in kills()] == [(hog.pid, "floor")]
