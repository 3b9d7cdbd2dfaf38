"""memlimiterd's trim notices."""
from typing import Any, Callable

from harness import App, app, defer, lmkd, memlimiterd, stays, wait_for
from test_limiter import declare, start

# Prints each notice that reaches it. With an argument it only listens, and does not subscribe.
CLIENT = """
import sys
from gi.repository import Gio, GLib
name = "org.memwarden.Limiter1"
bus = Gio.bus_get_sync(Gio.BusType.SYSTEM)
bus.signal_subscribe(None, name, "TrimMemory", None, None, 0, lambda *a: print(a[5][0], flush=True))
method = "GetStatus" if sys.argv[1:] else "SubscribeTrim"
bus.call_sync(name, "/org/memwarden/Limiter1", name, method, None, None, 0, -1)
print("ready", flush=True)
GLib.MainLoop().run()
"""


def client(name: str, *arguments: str) -> App:
    return app(name, ["python3", "-c", CLIENT, *arguments], ready=True)


def notices(subscriber: App) -> list[int]:
    return [int(word) for word in subscriber.output.split() if word.isdigit()]


def wait_notices(subscriber: App, expected: list[int]) -> None:
    wait_for(lambda: len(notices(subscriber)) >= len(expected), f"the notices {expected}")
    assert notices(subscriber) == expected


def stand_in_for_lmkd() -> Callable[[str], None]:
    """Real pressure cannot be held at one level. Returns a function that announces one."""
    from gi.repository import Gio, GLib
    flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
    bus: Any = Gio.DBusConnection.new_for_address_sync("unix:path=/run/dbus/system_bus_socket", flags)
    defer(bus.close_sync)
    bus.call_sync("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "RequestName",
                  GLib.Variant("(su)", (lmkd.name, 0)), None, 0, -1)

    def announce(level: str) -> None:
        changed = GLib.Variant("(sa{sv}as)", (lmkd.name, {"Pressure": GLib.Variant("s", level)}, []))
        bus.emit_signal(None, lmkd.path, "org.freedesktop.DBus.Properties", "PropertiesChanged", changed)
        bus.flush_sync()
    return announce


def test_all_seven_levels_reach_subscribers_only() -> None:
    start("freeze_exempt=player")
    announce = stand_in_for_lmkd()
    player, listener = client("player"), client("listener", "only")
    declare(player, "TOP")
    declare(listener, "TOP")
    for level in ("low", "medium", "critical", "medium", "critical", "none"):
        announce(level)
    wait_notices(player, [5, 10, 15])  # the second 15 came too soon

    declare(player, "CACHED_ACTIVITY")
    announce("medium")
    announce("critical")
    wait_notices(player, [5, 10, 15, 20, 40, 60, 80])
    assert notices(listener) == []


def test_a_notice_comes_before_each_freeze_and_pressure_hastens_that() -> None:
    start("freeze_delay_ms=3600000")
    announce = stand_in_for_lmkd()
    browser = client("browser")
    declare(browser, "SERVICE")
    declare(browser, "CACHED_ACTIVITY")
    wait_notices(browser, [40])
    stays(lambda: not browser.frozen, 1)
    announce("low")
    wait_for(lambda: browser.frozen)

    declare(browser, "SERVICE")
    declare(browser, "CACHED_ACTIVITY")
    wait_for(lambda: browser.frozen)
    declare(browser, "SERVICE")
    wait_for(lambda: notices(browser).count(40) == 2)


def test_a_hog_brings_a_notice_from_the_real_lmkd() -> None:
    start()
    lmkd.start()
    player = client("player")
    declare(player, "TOP")
    hog = app("hog", "leak 100", score=900)
    hog.wait_dead()
    assert set(wait_for(lambda: notices(player))) <= {5, 10, 15} and player.alive


def test_trim_by_hand_and_the_life_of_a_subscription() -> None:
    start()
    player, silent = client("player"), app("silent")
    assert memlimiterd.error("Trim", "uu", silent.pid, 80).name == "org.memwarden.Error.NotSubscribed"
    assert "81 is not a trim level" in memlimiterd.error("Trim", "uu", player.pid, 81).message
    memlimiterd.call("Trim", "uu", player.pid, 80)
    memlimiterd.kill()
    memlimiterd.call("Trim", "uu", player.pid, 80)
    wait_notices(player, [80, 80])

    player.kill()
    memlimiterd.call("SubscribeTrim")  # by a busctl, which leaves at once
    wait_for(lambda: memlimiterd.call("GetStatus")["subscribers"] == 0)
