"""MakeRoom as an app manager meets it."""
import shutil

from harness import (MIB, Skipped, User, app, guest, lmkd, logged, memctl, meminfo, memlimiterd, systemctl,
                     timeout, wait_for, work_folder, write, zram)
from harness.files import WORK
from lmkd_client import kills
from test_limiter import declare, listed


def make_room(more_mib: int, min_score: int, user: User | None = None) -> bool:
    wanted = meminfo()["MemAvailable"] + more_mib * MIB
    return bool(lmkd.call("MakeRoom", "ti", wanted, min_score, user=user) >= wanted)


def test_it_swaps_apps_out_before_it_kills_them() -> None:
    zram()
    lmkd.start()
    vital, cached = app("vital", "hold 40"), app("cached", "hold 120", score=900)
    assert make_room(15, 900) and cached.alive
    assert cached.size("VmSwap") > 15 * MIB and vital.size("VmSwap") == 0


def test_it_kills_an_app_whose_pages_are_in_zram() -> None:
    zram(400)
    lmkd.start()
    memlimiterd.start("freeze_delay_ms=0")
    apps = [app(name, "hold 100") for name in ("one", "two")]
    for each in apps:
        declare(each, "CACHED_ACTIVITY")
    wait_for(lambda: all(each.size("RssAnon") < 5 * MIB for each in apps), timeout=90)

    assert not make_room(190, 900) and all(each.alive for each in apps)
    assert logged("Cannot make room for process .*, so nothing is killed: .* would free")
    assert make_room(15, 900) and kills()[0]["pid"] == apps[0].pid


def test_a_member_reaches_the_apps_whose_states_it_may_declare() -> None:
    manager = User(1000, ["memwarden"])
    systemctl("start", "memwarden.target")
    background = app("background", "hold 120", uid=1001, score=700)
    assert not make_room(50, 700, manager) and background.alive
    assert logged("held by users under min_uid, 10000, whom uid 1000 may not kill")

    memlimiterd.configure("min_uid=1000")
    systemctl("reload", memlimiterd.unit)
    memctl("state", background.unit, "LAST_ACTIVITY", user=manager)
    assert make_room(50, 700, manager)
    background.wait_dead()


@guest(mem=1024)
@timeout(400)
def test_a_cached_chromium_goes_first_and_whole() -> None:
    if not shutil.which("chromium"):
        raise Skipped("this distribution has no Chromium package")
    lmkd.start()
    memlimiterd.start("freeze_delay_ms=0")
    page = write(work_folder() / "page.html", """
        <script>const kept = new Uint8Array(120 << 20).fill(1); setInterval(() => console.log("tick"), 1000)
        </script>""")
    browser = app("browser", ["chromium", "--headless", "--disable-gpu", "--no-first-run",
                              "--ipc-connection-timeout=280", "--disable-background-networking",
                              "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND",
                              "--enable-logging=stderr", f"--user-data-dir={WORK}/profile", f"file://{page}"])
    browser.wait_output('"tick"', 3, timeout=280)
    guide = app("guide", "hold 40", score=500)
    memctl("state", browser.unit, "CACHED_ACTIVITY")
    wait_for(lambda: listed(browser)["frozen"] and not listed(browser)["reclaiming"], timeout=90)

    members = browser.neighbours()
    assert 300 in (each.score for each in members)
    first = lmkd.call("ListCandidates")[0]
    assert first["pid"] == browser.pid and first["weight_bytes"] > 120 * MIB
    assert make_room(100, 900) and guide.alive
    assert [kill["pid"] for kill in kills()] == [browser.pid]
    wait_for(lambda: not any(each.alive for each in members))
