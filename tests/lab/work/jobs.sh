# shellcheck shell=bash disable=SC2034,SC2317
# The benchmark's real work. The host reads the machine from here, and the guest the rest. Sizes are MiB.
# Each job has a function `work`, which is timed, and may have `prepare`, which makes its input once for all runs.
# Both run as the user app, in its home. The inputs take much memory and little CPU, since the CPU may be emulated.

JOBS='chromium postgresql make git jvm python zstd sort' # the longest first, so that parallel guests end together
SWAPS='none zram disk'
NEIGHBOURS='redis leak'
CONTENDERS='kernel earlyoom memwarden'
DATA=/var/lib/lab-data
POSTGRESQL_BIN='/usr/lib/postgresql/*/bin'

# `beside` is the most that a neighbour can hold without swap, less a little, if the job is to finish with no killer.
# A leak starts from that size, and takes `leak_rate` more each second.
# `deadline` is the seconds after which a job counts as not finished.
choose_job() {
    mem=256 deadline=40 leak_rate=12
    prepare() { :; }
    case $1 in
        sort)
            beside=70
            prepare() { head -c 40M "$DATA" | base64 -w 100 >lines; }
            work() { sort -S 60% lines >/dev/null; } ;;
        zstd)
            beside=68
            work() { head -c 100M "$DATA" | zstd -1 --long=26 >/dev/null; } ;;
        python)
            beside=74
            work() { python3 /lab/work/duplicates.py "$DATA" 48; } ;;
        make)
            beside=68
            work() { make -sj -f /lab/work/program.mk; } ;;
        git)
            beside=74
            prepare() {
                local version
                git init -q . && head -c 4M "$DATA" >asset
                for version in {1..8}; do
                    echo "$version" >>asset
                    git -c core.compression=0 add asset
                    git -c user.name=app -c user.email=app@localhost commit -qm "$version"
                done
            }
            work() { git repack -adfq; } ;;
        jvm)
            beside=70
            work() { java -cp /lab/work Cache "$DATA" 48; } ;;
        postgresql)
            beside=64
            PATH=$(compgen -G "$POSTGRESQL_BIN"):$PATH
            prepare() { # a row a page
                initdb --no-sync --no-locale -A trust data >/dev/null
                postgres --single -FD data postgres >/dev/null <<<"create extension pg_prewarm;
                    create unlogged table t with (fillfactor = 10) as select n, repeat('x', 500) \
                    from generate_series(1, 56 * 128) n"
            }
            work() {
                pg_ctl -sD data -t "$deadline" -o "-k $PWD -h ''" start
                psql -qh "$PWD" postgres -c "select pg_prewarm('t'); select count(*) from t" >/dev/null
            } ;;
        chromium)
            mem=768 deadline=180 beside=230 leak_rate=6 # V8 cannot reserve its address space on a smaller device
            # An emulated CPU can take longer to start Chromium's children than they would wait for their parent.
            work() {
                grep -qm1 'all tabs are open' < <(chromium --headless --disable-gpu --no-first-run \
                    --ipc-connection-timeout="$deadline" --disable-background-networking --disable-component-update \
                    --disable-popup-blocking --enable-logging=stderr --user-data-dir=profile \
                    'file:///lab/work/tab.html?3' 2>&1)
            } ;;
        *) return 1 ;;
    esac
    swap_mib=$((mem / 2)) # as zram-generator sizes it
}

# With swap the neighbour is larger, so that the job fits only once much of the neighbour has been swapped out.
# Of what goes to zram, a third stays in RAM.
choose_swap() {
    case $1 in
        none) ;;
        zram) beside=$((beside + swap_mib * 3 / 8)) ;;
        disk) beside=$((beside + swap_mib * 5 / 8)) ;;
        *) return 1 ;;
    esac
}
