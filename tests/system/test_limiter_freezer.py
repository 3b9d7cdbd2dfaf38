"""memlimiterd: freezing, reclaiming and thawing cached apps."""
import os

from harness import MIB, app, drop_in, lmkd, logged, memlimiterd, stays, systemctl, wait_for, zram
from test_limiter import NO_LIMITS, VISIBLE, declare, limits, listed, start, wait_limits

BOTH_RELEASES = True
AT_ONCE = "freeze_delay_ms=0\n"


def wait_reclaimed(unit: str) -> str:
    return wait_for(lambda: logged(f"^Reclaimed .* of {unit}", "memlimiterd"), f"the reclaim of {unit}")[-1]


def test_a_cached_app_is_frozen_reclaimed_and_comes_back_intact() -> None:
    zram()
    start("freeze_delay_ms=1000")
    browser = app("browser", "verify 40")
    resident = browser.size()
    declare(browser, "TOP")
    declare(browser, "CACHED_ACTIVITY")
    wait_for(lambda: browser.frozen)
    assert "nothing is left" in wait_reclaimed(browser.unit)
    assert browser.size() < resident * 0.08 and int(browser.attribute("memory.current")) < resident * 0.05
    assert listed(browser)["frozen"] and limits(browser) == (VISIBLE[0], "max")

    declare(browser, "TOP")
    assert browser.attribute("cgroup.freeze") == "0"
    browser.verify()
    assert not listed(browser)["frozen"] and limits(browser) == VISIBLE


def test_reclaim_stops_when_it_saves_nothing() -> None:
    start(AT_ONCE)
    unswappable = app("unswappable", "hold 20")
    declare(unswappable, "CACHED_EMPTY")
    assert "no swap" in wait_reclaimed(unswappable.unit)
    assert unswappable.frozen and unswappable.size("RssAnon") > 19 * MIB

    zram()
    noise = app("noise", "--random hold 40")
    declare(noise, "CACHED_EMPTY")
    assert "does not compress" in wait_reclaimed(noise.unit)
    assert noise.size("VmSwap") < 10 * MIB


def test_a_return_to_top_cancels_a_reclaim_that_harmed_nobody() -> None:
    zram()
    lmkd.start()
    start(AT_ONCE)
    game, pid = app("game", "verify 160"), memlimiterd.pid
    declare(game, "CACHED_ACTIVITY")
    wait_for(lambda: game.size("VmSwap") > 0)
    assert 19 in {os.getpriority(os.PRIO_PROCESS, int(tid)) for tid in os.listdir(f"/proc/{pid}/task")}

    declare(game, "TOP")
    swapped = game.size("VmSwap")
    assert game.attribute("cgroup.freeze") == "0" and not listed(game)["reclaiming"]
    stays(lambda: game.size("VmSwap") <= swapped + 3 * MIB, 1.5)  # the step that was under way
    assert (lmkd.get("Pressure"), lmkd.get("KillCount")) == ("none", 0)
    game.verify()


def test_an_app_that_another_has_thawed_stays_thawed() -> None:
    start(AT_ONCE)
    victim = app("victim")
    declare(victim, "CACHED_EMPTY")
    wait_for(lambda: listed(victim)["frozen"])
    (victim.cgroup / "cgroup.freeze").write_text("0")
    wait_for(lambda: not listed(victim)["frozen"])
    declare(victim, "CACHED_RECENT")
    stays(lambda: not victim.frozen, 2.5)


def test_watchdogs_and_exempt_units_are_not_frozen() -> None:
    start(AT_ONCE + "freeze_exempt=nav* radio.service")
    spared = [app("watched", properties=["WatchdogSec=1h"]), app("navigation"), app("radio"),
              app("system", uid=500)]
    plain = app("plain", scope=True)
    memlimiterd.call("SetStates", "a(usi)", [(each.pid, "CACHED_EMPTY", 1001) for each in (*spared, plain)])
    wait_for(lambda: plain.frozen and logged("watched.service has a watchdog"))
    stays(lambda: not any(each.frozen for each in spared), 1)


def test_a_frozen_app_can_handle_its_stop() -> None:
    start(AT_ONCE)
    slow = app("slow", ["sh", "-c", "trap 'sleep 2; echo saved; exit' TERM; echo ready; sleep 1h & wait"],
               ready=True, properties=["TimeoutStopSec=30"])
    declare(slow, "CACHED_ACTIVITY")
    wait_for(lambda: slow.frozen)
    systemctl("stop", slow.unit)
    assert "saved" in slow.output


def test_nothing_stays_frozen_or_limited_without_the_daemon() -> None:
    drop_in(memlimiterd.unit, "[Service]\nRestart=no")
    start(AT_ONCE)
    browser = app("browser")
    declare(browser, "TOP")
    declare(browser, "CACHED_RECENT")
    for end in (memlimiterd.stop, lambda: memlimiterd.kill(wait_for_restart=False)):
        wait_for(lambda: browser.frozen)
        wait_limits(browser, (VISIBLE[0], "max"))
        end()
        wait_for(lambda: not browser.frozen)
        wait_limits(browser, NO_LIMITS)
        memlimiterd.start()
        assert listed(browser)["state"] == "CACHED_RECENT"
