"""Who goes with a victim, and who gets its score."""
import os

from harness import MIB, App, Process, User, app, drop_in, lmkd, logged, meminfo, stays
from lmkd_client import PROCPRIO, Client, inhibit, kills, pidfd_of, request_kill
from test_lmkd import thread_of


def with_child(name: str, child: str, main: str, score: int, scope: bool = False) -> tuple[App, Process]:
    parent = app(name, ["sh", "-c", f"{child} & exec /lab/load {main}"], score=score, scope=scope)
    parent.wait_output("ready", 2)
    return parent, parent.neighbours()[0]


def test_a_service_is_not_killed_while_its_child_is_inhibited() -> None:
    lmkd.start()
    updater, flasher = with_child("updater", "/lab/load hold 2", "hold 40", 900)
    script = "memctl inhibit -- /lab/load hold 2 & exec /lab/load hold 40"
    command = app("command", ["sh", "-c", script], score=900, uid=0)
    command.wait_output("ready", 2)
    members, descriptor = command.neighbours(), inhibit(flasher.pid)

    assert request_kill(pidfd_of(updater.pid)) == "('refused',)"
    assert logged("Not killing 'load'.*systemd would stop a protected process with it", "lmkd")
    hog = app("hog", "leak 60", score=500)
    hog.wait_dead(90)
    stays(lambda: flasher.alive and command.alive and any(each.alive for each in members), 2)
    assert not {updater.pid, command.pid} & {kill["pid"] for kill in kills()}

    os.close(descriptor)
    assert request_kill(pidfd_of(updater.pid)) == "('killed',)"


def test_a_service_is_as_important_as_its_most_important_registered_child() -> None:
    lmkd.start()
    host, page = with_child("host", "/lab/load hold 20", "hold 40", 900)
    lmkd.call("Register", "ui", page.pid, 0)
    hog = app("hog", "leak 60", score=500)
    hog.wait_dead(90)
    assert [kill["pid"] for kill in kills()] == [hog.pid] and host.alive and page.alive


def test_a_registered_score_reaches_the_children_that_are_running() -> None:
    lmkd.start()
    top, top_child = with_child("top", "/lab/load hold 30", "hold 8", 900, scope=True)
    cached, cached_child = with_child("cached", "/lab/load hold 30", "hold 8", 0, scope=True)
    own, own_child = with_child("own", "choom -n 50 -- /lab/load hold 1", "hold 1", 0)
    lmkd.call("Register", "ui", top.pid, 0)
    Client().do(PROCPRIO, cached.pid, 10000, 900, 0)
    lmkd.call("Register", "ui", own.pid, 100)
    assert (top_child.score, cached_child.score, own_child.score) == (0, 900, 50)

    app("hog", "leak 60", score=500).wait_dead(90)
    assert top.alive and top_child.alive and not cached_child.alive


def test_a_client_reaches_no_system_process_through_a_parent() -> None:
    lmkd.start()
    script = "/lab/load hold 40 & exec setpriv --reuid=10000 /lab/load hold 60"
    parent = app("parent", ["sh", "-c", script], score=900, uid=0, scope=True)
    parent.wait_output("ready", 2)
    (system,), member = parent.neighbours(), User(10001, ["memwarden"])

    lmkd.call("Register", "ui", parent.pid, 950, user=member)
    assert system.score == 900
    lmkd.call("Register", "ui", parent.pid, 900, user=member)
    lmkd.call("MakeRoom", "ti", meminfo()["MemAvailable"] + 30 * MIB, 900, user=member)
    assert [kill["pid"] for kill in kills()] == [parent.pid] and system.alive


def test_a_small_victim_that_cannot_be_signalled_leaves_the_order_whole() -> None:
    drop_in(lmkd.unit, "[Service]\nCapabilityBoundingSet=~CAP_KILL\n")
    lmkd.start()
    small = [app(f"small{score}", score=score, uid=0) for score in (990, 980, 970)]
    immune, second = app("immune", score=960), app("second", "hold 20", score=950, uid=0)
    third, hog = app("third", "hold 20", score=900, uid=0), app("hog", "leak 60", score=500, uid=0)
    hog.wait_dead(90)
    assert [kill["pid"] for kill in kills(6)] == [each.pid for each in (*small, second, third, hog)]
    assert immune.alive


def test_the_runners_up_of_a_small_victim_are_the_next_in_line() -> None:
    lmkd.start()
    small = [app(f"small{score}", score=score) for score in (990, 980, 970, 960)]
    cached = app("cached", "hold 20", score=950)
    app("hog", "leak 60", score=500).wait_dead(90)
    fourth = kills(6)[3]
    assert (fourth["pid"], fourth["runner_up_1_pid"]) == (small[3].pid, cached.pid)


def test_without_real_time_priority_the_kill_path_takes_the_best_nice_value() -> None:
    drop_in(lmkd.unit, "[Service]\nRestrictRealtime=yes\n")
    lmkd.start()
    for name in ("killer", "watchdog"):
        thread = thread_of(lmkd.process, name)
        assert os.sched_getscheduler(thread) == os.SCHED_OTHER
        assert os.getpriority(os.PRIO_PROCESS, thread) == -20
    assert logged("^Cannot run at real-time priority", "lmkd")
