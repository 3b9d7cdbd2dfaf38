"""Who dies where nobody has chosen a score, and what chosen scores change."""
import re
from pathlib import Path

from harness import (MIB, App, Process, app, defer, kernel_oom_kills, lmkd, logged, memctl, meminfo, stays,
                     timeout, wait_for)
from lmkd_client import assert_dies_alone, assert_only_victim, assert_victims, candidate, kills


def foreground(name: str = "foreground", score: int = 0) -> App:
    return app(name, "frames 80 40 1000", score=score)


def child_of(parent: App, name: str) -> Process:
    return wait_for(lambda: [each for each in parent.neighbours() if each.field("Name") == name])[0]


def test_a_leak_dies_for_hurting_a_larger_foreground() -> None:
    lmkd.start()
    front, editor = app("foreground", "frames 70 170 1000"), app("editor", "hold 20")
    leak = app("leak", "leak 20")
    kill = assert_only_victim(leak, front, editor)
    assert (kill["rule"], kill["reason"]) == ("harm", "WORKING_SET") and kill["rss_bytes"] < front.size()
    assert (kill["blamed"], kill["expendable"], kill["score_origin"]) == (True, False, "found")
    assert abs(kill["growth_bytes"] - kill["anon_bytes"]) < 8 * MIB
    assert re.fullmatch(r"grew by \d+ MiB in \d+ s; 'foreground' was stalling", kill["why"])
    assert f"Why this app It {kill['why']}. Its score was found." in memctl("kills", leak.pid).stdout


def test_a_squeeze_costs_the_app_that_made_it() -> None:
    lmkd.start()
    front, editor = app("foreground", "frames 160 20 1000"), app("editor", "hold 100")
    hog = app("hog", f"hold {meminfo()['MemAvailable'] // MIB - 120}", ready=False)
    assert_only_victim(hog, front, editor)


def test_a_score_that_a_program_gave_itself_is_found_and_its_units_is_chosen() -> None:
    lmkd.start()
    page = app("page", ["choom", "-n", 300, "--", "/lab/load", "frames", 60, 40, 1000], ready=True)
    backup, music = app("backup", "hold 20", score=300), app("music", "hold 20", score=200)
    assert [(candidate(each.unit)["score_origin"], candidate(each.unit)["expendable"])
            for each in (page, backup, music)] == [("found", False), ("chosen", True), ("chosen", False)]
    assert re.search(rf"{backup.pid} +backup +300 +chosen +2\d\.\dM +2\d\.\dM", memctl("candidates").stdout)

    leak = app("leak", "leak 40")
    leak.wait_dead(90)
    stays(lambda: page.alive and music.alive, 2)
    assert_victims(backup, leak)


def test_higher_chosen_scores_go_before_a_leak_whose_score_was_chosen() -> None:
    lmkd.start()
    music, editor = app("music", "hold 20", score=200), app("editor", "hold 60")
    leak = app("leak", "leak 60", score=100)
    leak.wait_dead(90)
    assert [kill["pid"] for kill in kills(2)] == [music.pid, leak.pid] and editor.alive
    assert kills()[0]["why"].startswith("has a higher chosen score")


def test_the_strict_order_blames_nobody() -> None:
    lmkd.start("ro.lmk.strict_order=true")
    page = app("page", ["choom", "-n", 100, "--", "/lab/load", "hold", 20], ready=True)
    leak = app("leak", "leak 60")
    leak.wait_dead(90)
    assert [(kill["pid"], kill["blamed"]) for kill in kills(2)] == [(page.pid, False), (leak.pid, False)]


def start_login_with_a_leak() -> tuple[Process, list[App]]:
    apps = [app("editor", "hold 30"), app("player", "hold 20")]
    login = app("login", ["sh", "-c", "/lab/load --wait leak 40; exec sleep 300"], score=-500)
    login.wait_output("waiting")
    leak = child_of(login, "load")
    leak.signal()
    return leak, [login, *apps]


@timeout(240)
def test_nobody_dies_in_place_of_a_leak_that_inherited_a_negative_score() -> None:
    lmkd.start()
    leak, apps = start_login_with_a_leak()
    leak.wait_dead(180)
    stays(lambda: all(each.alive for each in apps), 2)
    assert lmkd.get("KillCount") == 0 and kernel_oom_kills() == 1
    assert logged(rf"^Killing nothing.*To blame is 'load' \({leak.pid}\), which is protected", "lmkd")


def test_an_operator_can_reach_such_a_leak() -> None:
    lmkd.start("ro.lmk.runaway_min_score=-500")
    leak, apps = start_login_with_a_leak()
    assert assert_only_victim(leak, *apps)["score"] == -500


def test_a_swarm_with_no_score_dies_as_one() -> None:
    lmkd.start()
    front, editor = foreground(), app("editor", "hold 100")
    assert assert_only_victim(app("swarm", "swarm 12 2"), front, editor)["processes"] > 20


def test_an_app_that_fills_a_tmpfs_dies_although_that_frees_nothing() -> None:
    lmkd.start()
    editor = app("editor", "hold 100")
    writer = app("writer", ["sh", "-c", "exec /lab/load write 1000 >/mnt/filler"],
                 properties=["TemporaryFileSystem=/mnt:size=1G,mode=1777"])
    assert_dies_alone(writer, editor)


def test_with_no_growth_to_go_by_the_heaviest_is_first() -> None:
    light, heavy = app("light", "hold 60"), app("heavy", "hold 120")
    lmkd.start()
    assert [each["pid"] for each in lmkd.call("ListCandidates")[:2]] == [heavy.pid, light.pid]
    assert not candidate(heavy.unit)["blamed"] and candidate(heavy.unit)["growth_bytes"] == 0


def test_a_foreground_that_reads_its_file_has_a_working_set() -> None:
    mglru = Path("/sys/kernel/mm/lru_gen/enabled")
    if mglru.exists():  # it keeps no active list of what is read, which the manual names as a limit
        before = mglru.read_text()
        defer(lambda: mglru.write_text(before))
        mglru.write_text("n")
    lmkd.start()
    front, cached = app("foreground", "--pread frames 80 20 1000"), app("cached", "hold 40", score=900)
    app("hog", "leak 25", score=500).wait_dead(90)
    assert not cached.alive and front.alive
    assert all(kill["reason"] == "WORKING_SET" and kill["working_set_bytes"] > 60 * MIB for kill in kills(2))
