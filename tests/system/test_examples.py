"""The kiosk and the TV of docs/examples, set up by the commands of docs/setup.md and by nothing else."""
import shutil
from pathlib import Path

from harness import (DAEMONS, MIB, Process, Skipped, ends_boot, guest, kernel_oom_kills, logged, meminfo,
                     memlimiterd, reboot, run_example, systemctl, timeout, unit_property, wait_for, write,
                     zram)
from harness.manual import SOURCE
from lmkd_client import kills

HEADLESS = "WESTON_ARGS=--backend=headless-backend.so --use-pixman --width=640 --height=360\n"
LEAK_FLAG = "/var/lib/page/leak.js"
BROWSER = "kiosk-browser.service"


def follow_the_manual(example: str) -> None:
    systemctl("start", "memwarden.target")
    run_example("docs/setup.md", f"cp -r {example}/", SOURCE / "docs/examples")


def main_of(unit: str) -> Process:
    return Process(wait_for(lambda: int(unit_property(unit, "MainPID")), f"the start of {unit}", 120))


def restart_each_daemon() -> None:
    for daemon in DAEMONS:
        daemon.restart()


def wait_for_the_page() -> None:
    before = len(logged('"tick"', BROWSER))
    wait_for(lambda: len(logged('"tick"', BROWSER)) > before + 1, "the page", 400)
    wait_for(lambda: main_of("kiosk-compositor").score == -800)


@guest(mem=1024, reboots=True)
@ends_boot
@timeout(900)
def test_the_kiosk_shows_its_page_again_after_a_leak_and_a_reboot() -> None:
    if not shutil.which("chromium"):
        raise Skipped("this distribution has no Chromium package")
    page = write("/var/lib/page/index.html", """
        <h1 id=h></h1><script>
        const kept = [];
        setInterval(() => {
            h.textContent = Date(); console.log("tick");
            const script = document.createElement("script");
            script.src = "leak.js?" + Date.now();
            document.head.append(script);
        }, 1000)</script>""")
    # An emulated CPU can take longer to start Chromium's children than they would wait for their parent.
    write("/etc/default/kiosk", f"""{HEADLESS}KIOSK_URL=file://{page}
        BROWSER_ARGS=--disable-gpu --ipc-connection-timeout=280 --enable-logging=stderr \\
            --disable-background-networking --disable-component-update "--host-resolver-rules=MAP * ~NOTFOUND"
        """)
    follow_the_manual("kiosk")
    wait_for_the_page()
    browser, compositor = main_of(BROWSER), main_of("kiosk-compositor")
    restart_each_daemon()

    flag = write(LEAK_FLAG, "kept.push(new Uint8Array(32 << 20).fill(1))")
    browser.wait_dead(300)
    flag.unlink()
    wait_for_the_page()
    assert compositor.alive and unit_property(BROWSER, "NRestarts") == "1"
    victims = [(kill["unit"], kill["oom_policy"]) for kill in kills()]
    assert kernel_oom_kills() or victims == [(BROWSER, "kill")]
    reboot(then=wait_for_the_page)


def choose(command: str) -> Process:
    name = command.split()[0]
    before = len(logged(f"^{name} is in front"))
    Path("/run/tv-commands").write_text(command + "\n")
    wait_for(lambda: len(logged(f"^{name} is in front")) > before, f"{name} in front", 90)
    app = main_of(f"tv-app@{name}")
    wait_for(lambda: app.score == 0 and app.attribute("memory.high") != "max" and not app.frozen)
    return app


def check_that_the_tv_switches() -> None:
    wait_for(lambda: logged("^home is in front"), "the app manager", 120)
    home = main_of("tv-app@home")
    smoke = choose("smoke")
    wait_for(lambda: home.score == 900 and home.frozen)
    assert smoke.alive
    assert choose("home").pid == home.pid
    assert main_of("tv-manager").score == main_of("tv-compositor").score == -800


@guest(reboots=True)
@ends_boot
@timeout(600)
def test_the_tv_launches_switches_makes_room_and_restarts_what_was_killed() -> None:
    zram()
    write("/etc/default/tv", HEADLESS)
    write("/etc/tv/apps/smoke", "#!/bin/sh\nexec weston-smoke\n", 0o755)
    for name, program in (("photos", "kept = os.urandom(120 << 20)"),
                          ("game", "while os.path.exists('/run/leak'): kept.append(os.urandom(4 << 20))")):
        write(f"/etc/tv/apps/{name}", f"#!/usr/bin/python3\nimport os, signal\nkept = []\n{program}\n"
                                      "print('loaded', flush=True)\nsignal.pause()\n", 0o755)
    follow_the_manual("tv")
    check_that_the_tv_switches()

    photos = choose("photos")
    wait_for(lambda: logged("^loaded", "tv-app@photos"))
    restart_each_daemon()
    choose("home")
    leak = write("/run/leak", "")
    game = choose(f"game {meminfo()['MemAvailable'] // MIB + 60}")
    photos.wait_dead()
    assert "tv-app@photos.service" in (kill["unit"] for kill in kills())
    assert {kill["rule"] for kill in kills()[:1]} == {"make-room"} and not logged("less memory")

    game.wait_dead(240)
    leak.unlink()
    wait_for(lambda: logged("^loaded", "tv-app@game"), "the game's restart", 120)
    assert "TOP" in (each["state"] for each in memlimiterd.call("ListProcesses") if "game" in each["unit"])
    assert unit_property("tv-app@photos", "ActiveState") == "failed"
    assert {unit_property(unit, "NRestarts") for unit in ("tv-manager", "tv-compositor")} == {"0"}
    reboot(then=check_that_the_tv_switches)
