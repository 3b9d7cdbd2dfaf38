"""Ordinary jobs that nearly do not fit, under all three daemons with their defaults and with no scores."""
import time

from harness import (MIB, App, Process, User, app, disk_swap, meminfo, run, stays, systemctl, unit_property,
                     victims, wait_for, work_folder, zram)
from harness.machine import allow_watermark_boost

TIMEOUT = 400
JOB_DEADLINE = 300
DATA = "/var/lib/lab-data"

FILL_REDIS = """
    local rows = {}
    for i = 1, 1400 do
        rows[i] = string.format('{"id":%d,"name":"user%d","ok":true,"n":%d}', i, math.random(1e6), i % 99)
    end
    local value = table.concat(rows):sub(1, 65000)
    for i = 1, ARGV[1] * 16 do redis.call('set', 'key' .. i, value) end"""

LEAK_MOST_THEN_SLOWLY = """
import time
kept = []
while int(open("/proc/meminfo").read().split()[7]) > 85 << 10:
    kept.append(b"x" * (2 << 20))
    time.sleep(0.04)
print("ready")
while True:
    kept.append(b"x" * (32 << 10))
    time.sleep(0.5)"""

SERVE_WITH_90_MIB = """
import time
kept = []
for _ in range(90):
    kept.append(b"x" * (1 << 20))
    time.sleep(0.01)
print("ready")
time.sleep(1000)"""


def start_idle_redis(mib: int) -> App:
    """It holds JSON and has no client, but its timer ticks ten times a second."""
    socket = work_folder() / "redis.sock"
    redis = app("redis", ["redis-server", "--save", "", "--port", 0, "--unixsocket", socket])
    wait_for(socket.exists)
    run("redis-cli", "-s", socket, "eval", FILL_REDIS, 0, mib)
    assert redis.size("RssAnon") + redis.size("VmSwap") > mib * MIB
    time.sleep(3)  # which makes it idle
    return redis


def start_job(line: str, *properties: str) -> App:
    return app("job", ["bash", "-o", "pipefail", "-c", f"{line} && echo finished"], properties=properties)


def assert_job_finishes_at_the_cost_of_swap(redis: App, line: str) -> None:
    job, protections = start_job(line), []

    def is_over() -> bool:
        assert redis.alive
        protections.append(int(redis.attribute("memory.low")))
        return not job.alive

    wait_for(is_over, "the end of the job", JOB_DEADLINE)
    assert "finished" in job.output and victims() == set()
    assert redis.size("VmSwap") > 20 * MIB
    assert max(protections) < 50 * MIB, f"the idle Redis had a memory.low of {max(protections) // MIB} MiB"


def test_sort_finishes_beside_an_idle_redis_with_swap_on_a_disk() -> None:
    disk_swap(1024)
    systemctl("start", "memwarden.target")
    assert_job_finishes_at_the_cost_of_swap(
        start_idle_redis(200),
        f"head -c 200M {DATA} | base64 -w 4000 | LC_ALL=C sort -S 60% -T {work_folder()} >/dev/null")


def test_media_that_does_not_compress_is_read_beside_an_idle_redis_with_zram() -> None:
    allow_watermark_boost()
    zram(480)
    systemctl("start", "memwarden.target")
    assert_job_finishes_at_the_cost_of_swap(
        start_idle_redis(250),
        f"""python3 -c 'import hashlib; hashlib.md5(open("{DATA}", "rb").read(250 << 20))'""")


def test_a_file_that_fits_in_a_tmpfs_costs_nobody_their_life() -> None:
    editor = app("editor", "hold 210")
    systemctl("start", "memwarden.target")
    size = meminfo()["MemAvailable"] - 14 * MIB
    job = start_job(f"head -c {size} {DATA} >/mnt/file && rm /mnt/file",
                    "TemporaryFileSystem=/mnt:size=1G,mode=1777")
    job.wait_dead(JOB_DEADLINE)
    stays(lambda: editor.alive, 2, "the editor's life")
    assert "finished" in job.output and victims() == set()


def test_a_service_that_restarts_gets_to_run_and_the_leak_beside_it_dies() -> None:
    systemctl("start", "memwarden.target")
    leak = app("leak", ["python3", "-uc", LEAK_MOST_THEN_SLOWLY])
    leak.wait_output(timeout=120)
    server = app("server", ["python3", "-uc", SERVE_WITH_90_MIB],
                 properties=["Restart=always", "RestartSec=1"])

    def restarts() -> int:
        return int(unit_property(server.unit, "NRestarts"))

    wait_for(lambda: not leak.alive or restarts() > 1, "the end of the leak", 120)
    assert restarts() <= 1
    wait_for(lambda: "ready" in server.output, "the server to get ready")
    assert victims() - {server.pid} == {leak.pid}


def test_a_login_shell_and_its_pager_outlive_the_jobs_that_do_not_fit() -> None:
    work = work_folder()

    def tmux(*arguments: object) -> str:
        return run("tmux", "-S", work / "tmux", *arguments, user=User(10000)).stdout

    systemctl("start", "memwarden.target")
    session = app("session-1", ["env", f"HOME={work}", "SHELL=/bin/bash", "tmux", "-S", work / "tmux", "-D"],
                  scope=True, properties=["OOMPolicy=continue"])
    wait_for((work / "tmux").exists)
    shell = Process(int(tmux("new-session", "-d", "-c", work, "-P", "-F", "#{pane_pid}")))
    tmux("send-keys", "less /etc/passwd", "Enter")
    (pager,) = wait_for(lambda: [each for each in session.neighbours() if each.field("Name") == "less"])
    wait_for(lambda: "root:" in tmux("capture-pane", "-p"), "the pager's first page")
    tmux("send-keys", "C-z")
    wait_for(lambda: pager.field("State").startswith("T"), "the pager to be suspended")

    job = f"head -c 72M {DATA} | zstd -1 --long=26 >/dev/null && touch done.$i"
    tmux("send-keys", f'for i in 1 2 3 4 5 6; do ({job}) & jobs+=" $!"; done; wait $jobs; touch over',
         "Enter")
    wait_for(lambda: (work / "over").exists() or not shell.alive, "the end of the jobs", JOB_DEADLINE)
    assert session.alive and shell.alive and pager.alive
    assert victims() and list(work.glob("done.*"))
