# The workloads of the system tests, the demo and the benchmark. Never installed.
executable('load', 'load.c', dependencies: threads, install: false)

# Stopwatches for the benchmark.
executable('time-choice', 'time-choice.c', dependencies: liblmkd)
executable('time-thaw', 'time-thaw.c', dependencies: libmemcommon)
