libmemctl = declare_dependency(
    link_with: static_library(
        'memctl',
        files(
            'client.c',
            'events.c',
            'format.c',
            'json.c',
            'table.c',
        ),
        dependencies: libmemcommon),
    include_directories: include_directories('.'),
    dependencies: libmemcommon)

memctl = executable(
    'memctl',
    files(
        'cmd-candidates.c',
        'cmd-kills.c',
        'cmd-memory-limiter.c',
        'cmd-monitor.c',
        'cmd-run.c',
        'cmd-state.c',
        'cmd-status.c',
        'cmd-targets.c',
        'main.c',
        'systemd.c',
    ),
    dependencies: libmemctl,
    install: true)
