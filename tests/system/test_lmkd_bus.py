"""org.memwarden.Lmkd1, with no pressure."""
import signal
from typing import Callable

from harness import (MIB, BusError, Process, User, app, defer, drop_in, lmkd, logged, spawn, unit_property,
                     wait_for)
from lmkd_client import GETKILLCNT, Client, pidfd_of, registered, request_kill

UNUSED_PID = 4194000


def candidate_pids(least_score: int = 300) -> list[int]:
    return [each["pid"] for each in lmkd.call("ListCandidates") or [] if each["score"] >= least_score]


def refusal(call: Callable[[], object]) -> BusError:
    try:
        result = call()
    except BusError as error:
        return error
    raise AssertionError(f"the call should have failed, but returned {result!r}")


def test_candidates_go_by_score_then_freezing_then_age() -> None:
    lmkd.start()
    old, young, frozen = app("old", "hold 5"), app("young", "hold 20"), app("frozen", "hold 1")
    found, protected = app("found", "hold 1", score=950), app("protected", "hold 1", score=-1)
    lmkd.call("RegisterMany", "a(ui)", [(old.pid, 900), (young.pid, 900), (frozen.pid, 900)])
    assert old.score == 900
    assert candidate_pids() == [found.pid, old.pid, young.pid, frozen.pid]

    (frozen.cgroup / "cgroup.freeze").write_text("1")
    wait_for(lambda: frozen.frozen)
    lmkd.gdbus("Register", old.pid, 900)
    everyone = lmkd.call("ListCandidates")
    assert [each["pid"] for each in everyone[:4]] == [found.pid, frozen.pid, young.pid, old.pid]
    assert (everyone[2]["name"], everyone[2]["unit"], everyone[2]["uid"]) == ("young", "young.service", 10000)
    assert everyone[2]["rss_bytes"] >= 20 * MIB and everyone[2]["swap_bytes"] == 0
    assert not {1, 2, protected.pid, lmkd.pid} & {each["pid"] for each in everyone}

    lmkd.kill()
    assert candidate_pids() == [found.pid, frozen.pid, young.pid, old.pid]

    lmkd.call("Register", "ui", young.pid, 900)
    lmkd.configure("ro.lmk.kill_heaviest_task=true")
    lmkd.call("Reload")
    assert candidate_pids() == [found.pid, frozen.pid, young.pid, old.pid]

    lmkd.configure("ro.lmk.registered_only=true")
    lmkd.call("Reload")
    lmkd.call("Unregister", "u", young.pid)
    assert candidate_pids(0) == [frozen.pid, old.pid]


def test_bad_calls_get_errors_that_name_the_cause() -> None:
    lmkd.start()
    idle = app("idle")
    error = lmkd.error("Register", "ui", UNUSED_PID, 100)
    assert error.name == "org.memwarden.Error.NoSuchProcess" and str(UNUSED_PID) in error.message
    error = lmkd.error("Register", "ui", idle.pid, 1001)
    assert error.name == "org.memwarden.Error.InvalidScore" and "1001" in error.message
    assert lmkd.error("Register", "ui", 1, 900).name == "org.memwarden.Error.Protected"
    assert "not registered" in lmkd.error("Unregister", "u", idle.pid).message
    with open("/dev/null") as file:
        assert "not a pidfd" in refusal(lambda: request_kill(file.fileno())).message

    error = lmkd.error("RegisterMany", "a(ui)", [(UNUSED_PID, 1), (idle.pid, 700)])
    assert error.name == "org.memwarden.Error.NoSuchProcess" and idle.score == 700


def test_bad_settings_are_named_and_survived() -> None:
    lmkd.start("ro.lmk.kill_timeout_ms=250\nro.lmk.thrashing_limit=lots\n")
    assert logged(r"/etc/memwarden/lmkd.conf:2: ro.lmk.thrashing_limit: 'lots'", "lmkd")
    settings = lmkd.get("Settings")
    assert (settings["ro.lmk.kill_timeout_ms"], settings["ro.lmk.thrashing_limit"]) == ("250", "100")

    lmkd.configure("ro.lmk.kill_timeout_ms=500\nro.lmk.debug=perhaps\n")
    error = lmkd.error("Reload")
    assert error.name == "org.memwarden.Error.InvalidConfig" and "lmkd.conf:2: ro.lmk.debug" in error.message
    properties = lmkd.get_all()
    assert properties["Settings"]["ro.lmk.kill_timeout_ms"] == "250"
    assert [properties[name] for name in ("Pressure", "Strategy", "EventSource", "DryRun")] == [
        "none", "psi", "psi", False]


def test_a_requested_kill_is_reported_once() -> None:
    lmkd.start()
    signals = lmkd.signals()
    victim, protected = app("victim", "hold 5", score=-500), app("protected", score=-1000)
    pidfd = pidfd_of(victim.pid)

    error = refusal(lambda: request_kill(pidfd, user=User(10000, ["memwarden"])))
    assert error.name == "org.freedesktop.DBus.Error.AccessDenied" and victim.alive
    for pid in (protected.pid, 1, 2, lmkd.pid):
        assert request_kill(pidfd_of(pid)) == "('refused',)"

    assert request_kill(pidfd, "{'ticket': <uint32 7>}") == "('killed',)"
    victim.wait_dead()
    assert request_kill(pidfd) == "('already-dying',)"
    (killed,) = signals.all("Killed")
    assert killed.args[:3] == [victim.pid, "victim", "BY_HAND"]
    assert (killed.args[3]["ticket"], killed.args[3]["requester"]) == (7, "gdbus")

    lmkd.kill()
    assert [kill["pid"] for kill in lmkd.call("ListKills")] == [victim.pid]
    assert lmkd.call("GetKillCount", "ii", -500, -500) == 1


def test_register_fails_if_the_score_cannot_be_written() -> None:
    drop_in(lmkd.unit, "[Service]\nCapabilityBoundingSet=~CAP_SYS_RESOURCE")
    lmkd.start()
    player = app("player", score=500)
    assert "Cannot set the oom_score_adj" in lmkd.error("Register", "ui", player.pid, 100).message
    assert player.score == 500 and registered() == {}


def test_a_stalled_bus_holds_up_a_new_caller_and_nobody_else() -> None:
    lmkd.start()
    player, client = app("player"), Client()
    daemon, bus = lmkd.process, Process(int(unit_property("dbus", "MainPID")))
    calls = spawn("busctl", "monitor", "--match=member='Register'")
    calls.wait_output("Monitoring")
    defer(lambda: [each.signal(signal.SIGCONT) for each in (daemon, bus)])
    daemon.signal(signal.SIGSTOP)
    caller = spawn("busctl", "--timeout=100", "call", lmkd.name, lmkd.path, lmkd.interface, "Register", "ui",
                   player.pid, 900)
    calls.wait_output("Member=Register")
    bus.signal(signal.SIGSTOP)
    daemon.signal(signal.SIGCONT)

    for _ in range(3):  # a loop that waited for the bus would answer these only once it had failed the call
        assert client.ask(GETKILLCNT, 0, 1000) == 0
    bus.signal(signal.SIGCONT)
    caller.wait_dead()
    assert caller.output == "" and player.score == 900
