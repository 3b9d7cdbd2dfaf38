libxml2 = dependency('libxml-2.0', include_type: 'system')

# What needs neither a kernel nor a bus, and so has unit tests.
memlimiterd_core = declare_dependency(
    link_with: static_library('memlimiterd-core',
                              files('file-locks.c', 'limit-set.c', 'policy.c', 'settings.c', 'state.c', 'trim-policy.c'),
                              dependencies: [libmemcommon, libxml2]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, libxml2])

executable(
    'memlimiterd',
    files(
        'app-apply.c',
        'app.c',
        'breach.c',
        'bus.c',
        'carryover.c',
        'declare.c',
        'freezer.c',
        'limiter.c',
        'main.c',
        'peers.c',
        'reclaim.c',
        'registrar.c',
        'score.c',
        'statistics.c',
        'subscriber.c',
        'thaw-watch.c',
        'trim.c',
        'usage.c',
    ),
    dependencies: memlimiterd_core,
    install: true,
    install_dir: sbindir)

install_data('memory-limiter-config.xml', 'memory-limiter-config.xsd', install_dir: pkgdatadir)
