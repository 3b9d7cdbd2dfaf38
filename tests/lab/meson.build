# The workloads of the system tests, the demo and the benchmark. Never installed.
executable('load', 'load.c', dependencies: threads, install: false)
if cc.has_function('__libc_malloc') and get_option('b_sanitize') == 'none'
    shared_module('forbid-malloc', 'forbid-malloc.c', name_prefix: '')
    shared_module('log-opens', 'log-opens.c', name_prefix: '')
endif

# Stopwatches for the benchmark.
executable('time-choice', 'time-choice.c', dependencies: liblmkd)
executable('time-focus', 'time-focus.c', dependencies: libmemcommon)
executable('time-start', 'time-start.c', dependencies: libmemcommon)
executable('time-thaw', 'time-thaw.c', dependencies: libmemcommon)

executable('switching-app', 'switching/app.c')
executable('switching-user', 'switching/user.c', dependencies: libmemcommon)
