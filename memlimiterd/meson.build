libxml2 = dependency('libxml-2.0', include_type: 'system')

# What needs neither a kernel nor a bus, and so has unit tests.
memlimiterd_core = declare_dependency(
    link_with: static_library(
        'memlimiterd-core',
        files(
            'enforce/file-locks.c',
            'policy/limit-set.c',
            'policy/policy.c',
            'policy/process-state.c',
            'policy/settings.c',
            'policy/socket-data.c',
            'policy/statistics-table.c',
            'policy/trim-policy.c',
            'policy/zram-policy.c',
            'statistics/statistics-files.c',
            'zram/budget-file.c',
            'zram/zram-step.c',
        ),
        dependencies: [libmemcommon, libxml2]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, libxml2])

memlimiterd = executable(
    'memlimiterd',
    files(
        'api/bus-state.c',
        'api/bus-trim.c',
        'api/bus.c',
        'api/peers.c',
        'apps/app-apply.c',
        'apps/app-breach.c',
        'apps/app-freeze.c',
        'apps/app-members.c',
        'apps/app.c',
        'apps/launch.c',
        'apps/limiter.c',
        'apps/lmkd-client.c',
        'apps/reported-apps.c',
        'apps/statistics.c',
        'apps/subscriber.c',
        'apps/trim.c',
        'apps/unit-states.c',
        'enforce/breach-watch.c',
        'enforce/freezer.c',
        'enforce/moved-pages.c',
        'enforce/reclaim.c',
        'enforce/socket-watch.c',
        'enforce/thaw-watch.c',
        'enforce/usage.c',
        'main.c',
        'state/app-record.c',
        'state/app-table.c',
        'statistics/measure.c',
        'statistics/statistics-store.c',
        'zram/zram-upkeep.c',
    ),
    dependencies: memlimiterd_core,
    install: true,
    install_dir: sbindir,
    install_tag: 'memlimiterd')

install_data('memory-limiter-config.xml', 'memory-limiter-config.xsd', install_dir: pkgdatadir,
             install_tag: 'memlimiterd')
install_data('heap-profile', install_dir: pkgdatadir, install_mode: 'rwxr-xr-x', install_tag: 'memlimiterd')
