json_c = dependency('json-c', version: '>= 0.15')

libpmgd = declare_dependency(
    link_with: static_library(
        'pmgd',
        files(
            'breach.c',
            'budget.c',
            'bus.c',
            'config.c',
            'finder.c',
            'guard.c',
            'history.c',
            'json-file.c',
            'manager.c',
            'policy.c',
            'proc-events.c',
            'profiles.c',
            'sample.c',
            'scan.c',
            'sentence.c',
        ),
        dependencies: [libmemcommon, json_c]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, json_c])

pmgd = executable('pmgd', 'main.c', dependencies: libpmgd, install: true, install_dir: sbindir)
