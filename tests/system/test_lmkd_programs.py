"""Real programs with their default settings, beside a leak or as its cause. Nobody has set a score."""
import glob
import shutil
from pathlib import Path

from harness import (MIB, Process, Skipped, User, app, defer, guest, lmkd, meminfo, run, systemctl,
                     unit_property, victims, wait_for, work_folder, write)
from harness.files import WORK
from lmkd_client import assert_dies_alone, assert_only_victim, candidate, pidfd_of, request_kill

TIMEOUT = 400
LARGE = {"mem": 1024}


def named(name: str, among: list[Process]) -> list[Process]:
    return [each for each in among if each.field("Name") == name]


@guest(**LARGE)
def test_chromium_outlives_a_leaking_service() -> None:
    if not shutil.which("chromium"):
        raise Skipped("this distribution has no Chromium package")
    lmkd.start()
    page = write(work_folder() / "page.html", """
        <h1 id=h></h1>
        <script>setInterval(() => { h.textContent = Date(); console.log("tick") }, 1000)</script>""")
    # An emulated CPU can take longer to start Chromium's children than they would wait for their parent.
    kiosk = app("kiosk", ["chromium", "--headless", "--disable-gpu", "--no-first-run",
                          "--ipc-connection-timeout=280",
                          "--disable-background-networking", "--disable-component-update",
                          "--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr",
                          f"--user-data-dir={WORK}/profile", f"file://{page}"])
    kiosk.wait_output('"tick"', 8, timeout=280)
    scores = [f"/proc/{each.pid}/oom_score_adj" for each in kiosk.neighbours()]
    assert "300" in run("cat", *scores, check=False).stdout.split()
    assert not candidate(kiosk.unit)["expendable"]

    assert_dies_alone(app("leak", "leak 25", uid=0), kiosk)
    kiosk.wait_output('"tick"', kiosk.output.count('"tick"') + 3)


@guest(**LARGE)
def test_postgresql_is_weighed_with_its_buffers_once_and_outlives_a_leak() -> None:
    (programs,) = glob.glob("/usr/lib/postgresql/*/bin")
    data, user = work_folder() / "data", User(10000)
    client = ["-h", WORK, "postgres"]
    run(f"{programs}/initdb", "--no-sync", data, user=user, timeout=200)
    lmkd.start()
    server = app("postgres", [f"{programs}/postgres", "-D", data, "-k", WORK, "-h", ""])
    server.wait_output("ready to accept connections")
    run(f"{programs}/psql", *client, "-c", "create unlogged table t as select n, repeat('x', 1900) as text "
        "from generate_series(1, 15000) n", user=user)

    # Each backend maps the whole table's buffers.
    for number in range(6):
        app(f"client{number}", [f"{programs}/psql", *client, "-c", "select count(*) from t", "-c",
                                "select pg_sleep(1000)"]).wait_output("15000")
    members = server.neighbours()
    mapped, shared = sum(each.size("RssShmem") for each in members), server.counters("memory.stat")["shmem"]
    assert mapped > 3 * shared
    assert shared < candidate(server.unit)["weight_bytes"] < mapped

    assert_dies_alone(app("leak", "leak 60"), server, *named("postgres", members))


def start_tmux() -> Process:
    """In the foreground, since systemd cannot always guess the main process of a tmux that forks."""
    terminal = app("terminal", ["tmux", "-S", "/tmp/panes", "-D"])
    defer(lambda: Path("/tmp/panes").unlink())
    wait_for(Path("/tmp/panes").exists)
    run("tmux", "-S", "/tmp/panes", "new-session", "-d", "-x", 80, "-y", 60, "-c", "/")
    return terminal


def type_in_new_pane(line: str) -> None:
    run("tmux", "-S", "/tmp/panes", "split-window", ";", "select-layout", "tiled", ";",
        "send-keys", line, "Enter")


def test_of_three_jobs_under_tmux_the_one_that_grows_dies() -> None:
    lmkd.start()
    terminal, size = start_tmux(), int(meminfo()["MemAvailable"] * 0.28) // MIB
    for _ in range(2):
        type_in_new_pane(f"/lab/load hold {size}")
    wait_for(lambda: terminal.counters("memory.stat")["anon"] >= 2 * size * MIB)
    others = terminal.neighbours()

    type_in_new_pane("/lab/load leak 20")
    (grower,) = wait_for(lambda: [each for each in named("load", terminal.neighbours())
                                  if each.pid not in {other.pid for other in others}])
    assert assert_only_victim(grower, terminal, *named("load", others))["processes"] == 1


def test_a_build_that_keeps_starting_compilers_dies_without_its_terminal() -> None:
    lmkd.start()
    write(work_folder() / "large.c", """
        #define TEN(x) x x x x x x x x x x
        int table[] = { TEN(TEN(TEN(TEN(TEN(TEN(1 +)))))) 0 };""")
    write(WORK / "Makefile", "all: $(patsubst %,%.o,$(shell seq 64))\n%.o: large.c\n\tgcc -c -o $@ $<\n")
    editor, terminal = app("editor", "hold 120"), start_tmux()

    type_in_new_pane(f"make -j -C {WORK}")
    # Its children bear its name until they have called exec.
    make = min(wait_for(lambda: named("make", terminal.neighbours())), key=lambda each: each.pid)
    shell = Process(int(make.field("PPid")))
    make.wait_dead(300)
    wait_for(lambda: not named("cc1", terminal.neighbours()))
    assert editor.alive and terminal.alive and shell.alive and victims()


def test_a_users_session_outlives_a_leaking_service() -> None:
    def as_user(*command: object) -> str:
        return run(*command, user=User(10000), env={"XDG_RUNTIME_DIR": "/run/user/10000"}).stdout

    lmkd.start()
    systemctl("start", "user@10000")
    as_user("systemctl", "--user", "start", "dbus.service")
    for name, mib in (("editor", 30), ("terminal", 10), ("applet", 2)):
        as_user("systemd-run", "-q", "--user", f"--unit={name}", "-pType=exec", "/lab/load", "hold", mib)
    pids = as_user("systemctl", "--user", "show", "-P", "MainPID", "dbus", "editor", "terminal", "applet")
    manager = Process(int(unit_property("user@10000", "MainPID")))
    apps = [Process(int(pid)) for pid in pids.split()]
    assert manager.score == 100 and {each.score for each in apps} == {200}
    assert candidate("editor.service")["score_origin"] == "found"

    assert request_kill(pidfd_of(manager.pid)) == "('refused',)"
    assert_dies_alone(app("leak", "leak 40", uid=0), manager, *apps)
