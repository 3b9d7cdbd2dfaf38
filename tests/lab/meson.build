# The workloads of the system tests, the demo and the benchmark. Never installed.
executable('load', 'load.c', install: false)
