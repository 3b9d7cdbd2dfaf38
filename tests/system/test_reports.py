"""What any user may say of their own apps: SetVisibility and ReportStates."""
from typing import Sequence

from harness import (MIB, App, Daemon, Process, User, app, lmkd, memctl, meminfo, memlimiterd, spawn, stays,
                     wait_for)
from lmkd_client import assert_dies_alone, candidate
from test_pmgd import guard, wait_high

OWNER = User(10000)
CALLER = """
import json, signal, sys
from gi.repository import Gio, GLib
name, member, apps = sys.argv[1], sys.argv[2], [tuple(each) for each in json.loads(sys.argv[3])]
bus = Gio.bus_get_sync(Gio.BusType.SYSTEM)
try:
    arguments = GLib.Variant("(a(us))", (apps,))
    bus.call_sync(name, "/" + name.replace(".", "/"), name, member, arguments, None, 0, -1)
except GLib.Error as error:
    print(error.message)
print("answered", flush=True)
signal.pause()
"""


def report(daemon: Daemon, apps: Sequence[tuple[Process, str]], user: User = OWNER) -> App:
    """From a process that stays, as a compositor does."""
    words = ", ".join(f'[{process.pid}, "{word}"]' for process, word in apps)
    member = "SetVisibility" if daemon is lmkd else "ReportStates"
    caller = spawn("python3", "-c", CALLER, daemon.name, member, f"[{words}]", user=user)
    caller.wait_output("answered")
    return caller


def states() -> dict[int, str]:
    return {each["pid"]: each["state"] for each in memlimiterd.call("ListProcesses") or []}


def test_a_user_has_one_focus_and_only_among_their_own_apps() -> None:
    lmkd.start()
    first, second, third = (app(name, "hold 20") for name in ("first", "second", "third"))
    others = app("others", "hold 10", uid=10001)

    def seen() -> list[str]:
        return [candidate(each.unit)["visibility"] for each in (first, second, third, others)]

    older = report(lmkd, [(others, "hidden"), (first, "focused"), (second, "focused")])
    assert "belongs to another user" in older.output and seen() == ["focused", "visible", "", ""]
    newer = report(lmkd, [(third, "focused")])
    assert seen() == ["visible", "visible", "focused", ""]
    newer.kill()
    wait_for(lambda: seen() == ["focused", "visible", "", ""])
    assert lmkd.call("ListCandidates")[-1]["unit"] == first.unit

    error = lmkd.error("SetVisibility", "a(us)", [(first.pid, "front")], user=OWNER)
    assert error.message == "'front' is not 'focused', 'visible' or 'hidden'."


def test_a_focused_newcomer_is_not_killed_to_relieve_a_hidden_app() -> None:
    lmkd.start()
    busy = app("busy", "frames 160 20 1000")
    size = (meminfo()["MemAvailable"] - 100 * MIB) // MIB
    newcomer = app("newcomer", f"--wait hold {size}")
    caller = report(lmkd, [(busy, "hidden"), (newcomer, "focused")])
    newcomer.signal()
    newcomer.wait_output("ready", timeout=120)
    wait_for(lambda: busy.counters("memory.stat")["workingset_refault_file"] > 20000, "its thrashing")
    stays(lambda: newcomer.alive and busy.alive, 3)
    assert caller.alive and not lmkd.call("ListKills")


def test_an_idle_focused_app_is_protected_and_outlives_a_leak() -> None:
    front, hidden = app("front", "hold 150"), app("hidden", "frames 20 10 1000")
    # It is as large as the leak can get, so lmkd could blame either if it saw both grow.
    app("ballast", f"hold {(meminfo()['MemAvailable'] - 100 * MIB) // MIB}", score=-1000)
    lmkd.start()
    report(lmkd, [(front, "focused"), (hidden, "hidden")])
    wait_for(lambda: int(front.attribute("memory.low")) >= 150 * MIB)
    wait_for(lambda: hidden.attribute("memory.low") == "0")
    assert_dies_alone(app("leak", "leak 30"), front, hidden)


def test_a_report_gains_nothing_and_loosens_no_limit() -> None:
    def with_child(name: str) -> tuple[App, Process]:
        parent = app(name, ["bash", "-c", f"/lab/load idle & exec -a {name} sleep 999"], ready=True)
        return parent, parent.neighbours()[0]

    memlimiterd.start("freeze_delay_ms=0\n")
    plain, system, manual = app("plain", score=200), app("system", score=-500), app("manual")
    others = app("others", uid=10001)
    (declared, declared_child), (guarded, guarded_child) = with_child("declared"), with_child("guarded")
    memctl("state", declared.pid, "SERVICE")
    guard("guarded", high=64)
    wait_high(guarded, 64)
    limit = wait_for(lambda: declared.attribute("memory.high").replace("max", ""))

    caller = report(memlimiterd, [(plain, "TOP"), (system, "CACHED_EMPTY"), (manual, "CACHED_EMPTY"),
                                  (others, "CACHED_EMPTY"), (declared, "TOP"), (declared_child, "TOP"),
                                  (guarded_child, "TOP")])
    assert "belongs to another user" in caller.output
    assert states() == {plain.pid: "TOP", manual.pid: "CACHED_EMPTY", declared.pid: "SERVICE"}
    assert [each.score for each in (plain, system, manual, others, declared)] == [200, -500, 950, 0, 500]

    wait_for(lambda: manual.frozen)
    memlimiterd.call("SetManualLimit", "ut", manual.pid, 30 * MIB)
    caller.kill()
    wait_for(lambda: plain.pid not in states() and not manual.frozen and manual.score == 0)
    assert (manual.attribute("memory.high"), declared.attribute("memory.high")) == (str(30 * MIB), limit)

    error = memlimiterd.error("ReportStates", "a(us)", [(plain.pid, "PERSISTENT")], user=OWNER)
    assert error.name == "org.memwarden.Error.InvalidState"


def test_a_report_does_not_outlast_a_crash_of_the_limiter() -> None:
    lmkd.start()
    memlimiterd.start("freeze_delay_ms=0\n")
    hidden = app("hidden", score=200)
    report(memlimiterd, [(hidden, "CACHED_ACTIVITY")])
    wait_for(lambda: hidden.frozen and candidate(hidden.unit)["registered"])
    memlimiterd.kill()
    wait_for(lambda: not candidate(hidden.unit)["registered"])
    assert not hidden.frozen and hidden.score == 200 and not states()
