# shellcheck shell=bash disable=SC2034
# The benchmark's scenarios. The host reads the machine from here, and the guest the rest. Sizes are MiB.
# With the prefix unscored-, a scenario runs on a device where nobody has set a score. With follow-, its
# apps are also a user's services, and `memctl follow` knows which of them has the focus.

choose_scenario() {
    mem=512 cpus=2 disk='' disk_speed='' disk_swap=''
    seconds=25 file_mib=80 anon_mib=50 cached_mib=40 music_mib=20 zram='' mglru=''
    trouble_score=500 trouble_options=() afterwards=() foreground=(load) foreground_leak=() delay=0
    scored=1 focused=''
    [[ $1 != unscored-* ]] || scored=''
    [[ $1 != follow-* ]] || scored='' focused=foreground delay=3

    local name=${1#unscored-}
    case ${name#follow-} in
        # Something has to die.
        leak) trouble=(load leak 25) ;;                              # a steady leak, no swap
        burst) trouble=(load leak 0) ;;                              # as fast as memory can be touched
        leak-zram) trouble=(load leak 40) zram=256M ;;               # a leak into compressed swap
        squeeze) trouble=(load hold 150) file_mib=160 anon_mib=20 ;; # never out of memory, but thrashing
        swarm) trouble=(load swarm 12 2) ;;                          # many small processes in one service
        small-leak) trouble=(load leak 25) file_mib=60 anon_mib=200 cached_mib=10 ;; # never the largest app
        browser) trouble=(load leak 25) foreground=(choom -n 300 -- /lab/load) ;; # as Chromium does
        leak-pread) trouble=(load leak 25) foreground=(load --pread) ;; # as SQLite reads its file

        # The same on other devices, and other kinds of leak.
        leak-256m) trouble=(load leak 15) mem=256 file_mib=35 anon_mib=20 cached_mib=18 music_mib=8 ;;
        leak-2g) trouble=(load leak 150) mem=2048 file_mib=240 anon_mib=60 cached_mib=250 ;;
        burst-1cpu) trouble=(load leak 0) cpus=1 ;;
        leak-mglru) trouble=(load leak 40) mglru=y ;;
        leak-disk) trouble=(load leak 60) disk=256 disk_swap=1 ;;
        leak-shmem) trouble=(load memfd 40) ;;
        leak-foreground) trouble=(sleep infinity) foreground_leak=(25 190) seconds=12 ;;
        leak-focused) trouble=(sleep infinity) foreground_leak=(25 1000) ;; # no other app may die for it

        # Nothing has to die.
        # The newcomer gets the focus, so the frozen time is that of an app that is hidden by then.
        newcomer) trouble=(load --wait hold 150) file_mib=160 anon_mib=20 focused=trouble seconds=12 ;;
        calm) trouble=(load hold 1) ;;                               # the control
        stream) trouble=(load stream) seconds=15 ;;                  # a reader floods the page cache
        contained) trouble=(load churn 200) trouble_options=(-p MemoryHigh=30M) ;; # it hurts only itself
        throttled) trouble=(load leak 25) trouble_options=(-p MemoryHigh=30M) seconds=10 ;;
        idle-map) trouble=(load map 250) trouble_score=0 afterwards=(load hold 80) ;; # then its pages must go
        fits) trouble=(load hold 100) ;;
        fits-zram) trouble=(load hold 200) zram=256M ;;
        cold-map) trouble=(load hold 100) foreground=(load --cold 120) delay=3 ;; # it fits once those have gone
        dentries) trouble=(load dentries) cached_mib=70 seconds=15 ;;
        writeback) trouble=(load write 500) disk=600 disk_speed=200 seconds=15
            trouble_options=(-p StandardOutput=file:/mnt/written) ;;
        thrasher) trouble=(load churn 440) seconds=15 ;;             # no kill would make room for it
        *) return 1 ;;
    esac
}
