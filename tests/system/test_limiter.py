"""memlimiterd: states, scores and limits, its configuration, and what it does to an app at its limit."""
import json
import re
from pathlib import Path
from typing import Any

from harness import (MIB, App, Process, Signals, User, app, defer, disk_swap, guest, kernel_oom_kills, lmkd,
                     logged, memctl, memctl_json, memlimiterd, read, run, stays, sysctl, systemctl, wait_for,
                     write, zram)
from lmkd_client import registered

LIMITS_FILE = "/etc/memwarden/memory-limiter-config.xml"
UNLIMITED = 2**64 - 1
VISIBLE, NOT_VISIBLE, NO_LIMITS = (200, 100), (48, 24), ("max", "max")


def limit_set(minimum: int, visible: tuple[int, int] = VISIBLE, other: tuple[int, int] = NOT_VISIBLE) -> str:
    return f"""<limitSet><minimumRequiredMemTotal>{minimum}</minimumRequiredMemTotal>
        <memVisible>{visible[0]}</memVisible><memNotVisible>{other[0]}</memNotVisible>
        <swapVisible>{visible[1]}</swapVisible><swapNotVisible>{other[1]}</swapNotVisible></limitSet>"""


def write_limits(*sets: str, path: str = LIMITS_FILE) -> None:
    write(path, f"<MemoryLimiterConfig><version>1</version><configList>{''.join(sets)}</configList>"
                "</MemoryLimiterConfig>")


def start(settings: str = "") -> None:
    write_limits(limit_set(0))
    memlimiterd.start(settings)


def declare(process: Process, state: str) -> None:
    memlimiterd.call("SetState", "us", process.pid, state)


def limits(process: Process) -> tuple[object, ...]:
    """memory.high and memory.swap.max, in MiB."""
    values = (process.attribute(name) for name in ("memory.high", "memory.swap.max"))
    return tuple(value if value == "max" else int(value) / MIB for value in values)


def wait_limits(process: Process, expected: tuple[object, ...]) -> None:
    wait_for(lambda: limits(process) == expected, f"the limits {expected} on {process}")


def listed(process: Process) -> Any:
    (record,) = (each for each in memlimiterd.call("ListProcesses") if each["pid"] == process.pid)
    return record


def launcher(name: str, *roles: str, **options: Any) -> tuple[App, list[Process]]:
    """A shell, and its children in the order of their roles, all in one cgroup."""
    parent = app(name, ["sh", "-c", "".join(f"/lab/load {role} & " for role in roles) + "wait"], **options)
    parent.wait_output("ready", len(roles))
    return parent, sorted(parent.neighbours(), key=lambda child: child.pid)


def test_every_state_has_its_score_and_limits() -> None:
    kept = (NOT_VISIBLE[0], "max")  # cached: memory.high as in the state before
    states: list[tuple[str, int, tuple[object, ...]]] = [
        ("TOP", 0, VISIBLE), ("PERSISTENT", -800, NO_LIMITS), ("FOREGROUND_SERVICE", 200, NOT_VISIBLE),
        ("BOUND_TOP", 100, VISIBLE), ("BOUND_FOREGROUND_SERVICE", 200, NOT_VISIBLE),
        ("IMPORTANT_FOREGROUND", 200, VISIBLE), ("IMPORTANT_BACKGROUND", 250, NOT_VISIBLE),
        ("TOP_SLEEPING", 0, VISIBLE), ("TRANSIENT_BACKGROUND", 250, NOT_VISIBLE),
        ("PERSISTENT_UI", -800, NO_LIMITS), ("BACKUP", 300, NOT_VISIBLE), ("CACHED_ACTIVITY", 900, kept),
        ("SERVICE", 500, NOT_VISIBLE), ("CACHED_ACTIVITY_CLIENT", 910, kept), ("RECEIVER", 500, NOT_VISIBLE),
        ("CACHED_RECENT", 920, kept), ("HEAVY_WEIGHT", 400, NOT_VISIBLE), ("CACHED_EMPTY", 950, kept),
        ("HOME", 600, NOT_VISIBLE), ("LAST_ACTIVITY", 700, NOT_VISIBLE),
    ]
    start()
    signals = memlimiterd.signals()
    player = app("player", score=33)
    for state, score, expected in states:
        declare(player, state.lower())
        assert player.score == score, state
        wait_limits(player, expected)
    assert [each.args for each in signals.all("StateChanged")] == [[player.pid, s, n] for s, n, _ in states]

    record = listed(player)
    assert (record["name"], record["unit"], record["uid"]) == ("player", "player.service", 10000)
    assert (record["high_bytes"], record["swap_max_bytes"]) == (48 * MIB, 24 * MIB)

    memlimiterd.call("Forget", "u", player.pid)
    assert (player.score, memlimiterd.call("ListProcesses")) == (33, [])
    wait_limits(player, NO_LIMITS)


def test_lmkd_learns_what_was_forgotten_while_it_was_away() -> None:
    lmkd.start()
    start()
    forgotten, returning = app("forgotten", score=900), app("returning", score=900)
    declare(forgotten, "TOP")
    declare(returning, "TOP")
    wait_for(lambda: registered() == {forgotten.pid: 0, returning.pid: 0})

    lmkd.stop()
    memlimiterd.call("Forget", "u", forgotten.pid)
    memlimiterd.call("Forget", "u", returning.pid)
    declare(returning, "HOME")
    lmkd.start()
    wait_for(lambda: registered() == {returning.pid: 600})
    assert (first := lmkd.call("ListCandidates")[0])["pid"] == forgotten.pid and first["score"] == 900


def test_scores_reach_children_and_lmkd() -> None:
    start()
    parent, (heir, chosen) = launcher("browser", "idle", "idle", score=900)
    Path(f"/proc/{chosen.pid}/oom_score_adj").write_text("333")
    system = app("system", uid=500)
    memlimiterd.call("SetStates", "a(usi)", [(parent.pid, "TOP", 1001), (system.pid, "SERVICE", 123)])
    wait_for(lambda: heir.score == 0)
    assert (parent.score, chosen.score, system.score) == (0, 333, 123)
    wait_limits(parent, VISIBLE)
    assert limits(system) == NO_LIMITS and listed(system)["high_bytes"] == UNLIMITED

    lmkd.start("ro.lmk.registered_only=true")
    wait_for(lambda: registered().get(system.pid) == 123)
    declare(system, "HOME")
    wait_for(lambda: registered().get(system.pid) == 600)


def test_bad_calls_name_their_cause() -> None:
    start()
    player, gone = app("player", score=33), app("gone")
    gone.kill()
    for method, signature, args, name, cause in [
        ("SetState", "us", (gone.pid, "TOP"), "NoSuchProcess", str(gone.pid)),
        ("SetState", "us", (2**32 - 1, "TOP"), "NoSuchProcess", str(2**32 - 1)),
        ("SetState", "us", (1, "TOP"), "Protected", "PID 1"),
        ("SetState", "us", (player.pid, "SERVISE"), "InvalidState", "SERVICE"),
        ("SetStates", "a(usi)", ([(player.pid, "TOP", 0), (player.pid, "TOP", 1002)],),
         "InvalidScore", "1002"),
        ("SetManualLimit", "ut", (player.pid, 64 * MIB), "NoSuchProcess", "declare its state"),
        ("SetManualLimit", "ut", (player.pid, 64), "InvalidArgs", "64 bytes"),
        ("Ignore", "s", ("some",), "InvalidArgs", "'some'"),
    ]:
        error = memlimiterd.error(method, signature, *args)
        assert error.name.endswith(name) and cause in error.message, error
    assert player.score == 33 and memlimiterd.call("ListProcesses") == []


def test_the_limit_set_follows_ram_and_files() -> None:
    memlimiterd.start()
    status = memlimiterd.call("GetStatus")
    assert status["enabled"] and status["config"].startswith("/usr/share/memwarden/")
    player = app("player")
    declare(player, "TOP")
    wait_limits(player, (status["visible_mem_bytes"] / MIB, status["visible_swap_bytes"] / MIB))

    write_limits(limit_set(4096, (900, 9)), limit_set(300, (150, 7)), limit_set(0, (100, 5)),
                 path="/vendor/etc/memory-limiter-config.xml")
    memlimiterd.call("Reload")
    wait_limits(player, (150, 7))

    write_limits(limit_set(0).replace(">200<", ">1.5<"))
    assert f"{LIMITS_FILE}:2: memVisible" in memlimiterd.error("Reload").message
    assert limits(player) == (150, 7)

    memlimiterd.restart()
    assert f"disabled\n  reason: {LIMITS_FILE}:2: memVisible" in memctl("memory-limiter", "status").stdout
    declare(player, "SERVICE")
    assert (player.score, limits(player)) == (500, NO_LIMITS)


def test_check_config_and_the_installed_schema() -> None:
    shipped = "/usr/share/memwarden/memory-limiter-config"
    run("xmllint", "--noout", "--schema", f"{shipped}.xsd", f"{shipped}.xml")

    write_limits(limit_set(0))
    memlimiterd.configure("min_uid = '1000'\r\nfreez_delay_ms=5\r\n")
    write(f"{memlimiterd.config}.d/late.conf", "stuck_kill_secs=7")
    result = run("memlimiterd", "--check-config", user=User(1000))
    effective = {"min_uid=1000", "freeze_delay_ms=10000", "stuck_kill_secs=7", "memVisible=200"}
    assert effective <= set(result.stdout.split())
    assert re.search("memlimiterd.conf:2: freez_delay_ms: .* freeze_delay_ms", result.stderr)

    memlimiterd.configure("min_uid=1.5")
    result = run("memlimiterd", "--check-config", check=False)
    assert result.returncode == 1 and "memlimiterd.conf:1: min_uid" in result.stderr
    memlimiterd.start()
    assert memlimiterd.call("GetStatus")["min_uid"] == 10000 and logged("memlimiterd.conf:1: min_uid")


def test_status_ignore_and_manual_as_on_android() -> None:
    start()
    player, other = app("player"), app("other", uid=10087)
    declare(player, "TOP")
    declare(other, "SERVICE")
    wait_limits(other, NOT_VISIBLE)

    memctl("memory-limiter", "ignore", 10087)
    wait_limits(other, NO_LIMITS)
    assert limits(player) == VISIBLE
    assert memctl("memory-limiter", "status").stdout == (
        "Memory limiter\n"
        "  enabled                  monitoring=true          ignored=10087\n"
        "  visibleMem=200MB         visibleSwap=100MB\n"
        "  notVisibleMem=48MB       notVisibleSwap=24MB\n"
        "  started=2                watched=2                watch-failed=0\n"
        "  events=0                 processes=2              process-hwm=2\n")
    memctl("memory-limiter", "ignore", "all")
    wait_limits(player, NO_LIMITS)
    memctl("memory-limiter", "ignore", "none")
    wait_limits(other, NOT_VISIBLE)

    memctl("memory-limiter", "manual", player.pid, 77)
    wait_limits(player, (77, 77))
    declare(player, "SERVICE")
    assert listed(player)["high_bytes"] == 77 * MIB
    memctl("memory-limiter", "manual", player.pid, "none")
    wait_limits(player, NOT_VISIBLE)

    other.kill()
    status = memctl_json("memory-limiter", "status")
    assert (status["started"], status["processes"], status["process_hwm"]) == (2, 1, 2)


def test_a_stuck_app_is_held_then_killed_by_lmkd() -> None:
    start("stuck_kill_secs=3")
    lmkd.start()
    signals = Signals(lmkd.interface, memlimiterd.interface)
    bystander, leaker = app("bystander", "hold 20", score=950), app("leaker", "--wait leak 0")
    declare(leaker, "SERVICE")
    wait_limits(leaker, NOT_VISIBLE)
    leaker.signal()

    breach = signals.wait("LimitExceeded")
    assert breach.args[:3] == [leaker.pid, "leaker", "memory.high"]
    assert breach.args[3]["limit_bytes"] == 48 * MIB
    leaker.wait_dead()
    signals.wait("Killed")
    (killed,) = signals.all("Killed")
    assert killed.interface == lmkd.interface and killed.args[:3] == [leaker.pid, "leaker", "STUCK_AT_LIMIT"]
    assert killed.args[3]["requester"] == "memlimiterd" and killed.args[3]["rss_bytes"] < 2 * 48 * MIB
    assert bystander.alive and kernel_oom_kills() == 0
    assert memlimiterd.call("GetStatus")["events"] == 1


def assert_a_leaker_is_killed_beside_free_swap(slice: str) -> None:
    zram()
    start("stuck_kill_secs=2")
    signals = memlimiterd.signals()
    leaker = app("leaker", "--wait leak 0", slice=slice)
    declare(leaker, "SERVICE")
    wait_limits(leaker, NOT_VISIBLE)
    leaker.signal()
    killed = signals.wait("Killed").args
    assert killed[:3] == [leaker.pid, "leaker", "STUCK_AT_LIMIT"] and killed[3]["swap_bytes"] < MIB


def test_swap_that_a_slice_forbids_is_no_way_out() -> None:
    defer(lambda: systemctl("revert", "noswap.slice"))
    systemctl("set-property", "--runtime", "noswap.slice", "MemorySwapMax=0")
    assert_a_leaker_is_killed_beside_free_swap("noswap.slice")


def test_swap_is_no_way_out_with_a_swappiness_of_zero() -> None:
    sysctl("vm.swappiness", 0)
    assert_a_leaker_is_killed_beside_free_swap("apps.slice")


def test_on_breach_runs_before_the_kill_and_under_a_deadline() -> None:
    hook = write("/run/lab/hook", """
        #!/bin/sh
        kill -0 "$1" && echo "$1 $MEMWARDEN_STATE $MEMWARDEN_LIMIT_BYTES" >>/run/lab/dumped
        sleep 1h
    """, 0o755)
    start(f"stuck_kill_secs=1\non_breach={hook}\non_breach_timeout_secs=2")
    signals = memlimiterd.signals()
    leaker = app("leaker", "--wait leak 0")
    declare(leaker, "SERVICE")
    wait_limits(leaker, NOT_VISIBLE)
    leaker.signal()
    assert signals.wait("Killed").args[:3] == [leaker.pid, "leaker", "STUCK_AT_LIMIT"]  # with no lmkd
    assert read("/run/lab/dumped") == f"{leaker.pid} SERVICE {48 * MIB}"


def test_on_breach_does_not_run_again_for_an_app_that_is_slow_to_die() -> None:
    hook = write("/run/lab/hook", '#!/bin/sh\necho "$1" >>/run/lab/dumped\n', 0o755)
    start(f"stuck_kill_secs=1\non_breach={hook}")
    signals = memlimiterd.signals()
    slow, stranger = app("slow"), app("stranger", "--wait leak 0")
    declare(slow, "SERVICE")
    wait_limits(slow, NOT_VISIBLE)
    slow.hold_in_the_kernel()
    (slow.cgroup / "cgroup.procs").write_text(str(stranger.pid))  # outlives the kill, and goes on stalling
    stranger.signal()
    assert signals.wait("Killed").args[0] == slow.pid
    stays(lambda: read("/run/lab/dumped") == str(slow.pid), 6)
    assert slow.alive and stranger.alive and listed(slow)["over_limit"]


def test_the_example_app_manager() -> None:
    start("freeze_delay_ms=0")
    browser, video = app("browser"), app("video")
    result = run("sh", Path(__file__).with_name("app-manager"), input="browser\nvideo\nabsent\nbrowser\n")
    assert result.stdout.splitlines()[-2:] == ["browser is TOP", "video is CACHED_ACTIVITY"]
    wait_for(lambda: video.frozen)
    assert (browser.frozen, browser.score, video.score) == (False, 0, 900)


def test_a_reader_and_an_idle_app_at_their_limit_live() -> None:
    start("stuck_kill_secs=2")
    reader, idle = app("reader", "--wait stream"), app("large", "hold 70")
    declare(reader, "SERVICE")
    declare(idle, "SERVICE")
    wait_limits(reader, NOT_VISIBLE)
    wait_limits(idle, NOT_VISIBLE)
    reader.signal()
    wait_for(lambda: listed(reader)["over_limit"])
    stays(lambda: reader.alive and idle.alive, 6)
    assert not logged("^Kill ")


def test_whoever_declares_a_state_under_min_uid_is_told_the_remedy() -> None:
    start("freeze_delay_ms=0")
    desktop, managed = app("desktop", uid=1000), app("managed")
    assert memctl("state", managed.unit, "CACHED_ACTIVITY").stderr == ""
    assert "min_uid" not in memctl("status").stdout + memctl("doctor", check=False).stdout
    assert "put min_uid=1000 in" in memctl("state", desktop.unit, "CACHED_ACTIVITY").stderr
    assert "put min_uid=0 in" in memctl("run", "--", "true").stderr
    assert "min_uid=10000" in memctl("status").stdout and logged("put min_uid=1000 in", "memlimiterd")
    assert any("Lower min_uid" in each["remedy"] for each in json.loads(
        memctl("doctor", "--json", check=False).stdout))

    memlimiterd.configure("freeze_delay_ms=0\nmin_uid=1000")
    systemctl("reload", memlimiterd.unit)
    wait_for(lambda: desktop.frozen)
    assert listed(desktop)["score_only"] == ""


@guest(disk_iops=200)
def test_a_return_to_top_ends_the_reclaim_for_the_lower_limit() -> None:
    disk_swap(512)
    write_limits(limit_set(0, visible=(300, 300), other=(20, 300)))
    memlimiterd.start()
    game = app("game", "verify 250")
    declare(game, "TOP")
    declare(game, "SERVICE")
    wait_for(lambda: game.size("VmSwap") > 0)
    declare(game, "TOP")
    wait_limits(game, (300, 300))
    assert game.size("VmSwap") < 200 * MIB, "the new limit came only when the old one was met"
    game.verify()
