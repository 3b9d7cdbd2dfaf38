json_c = dependency('json-c', version: '>= 0.15')

built_in = []
foreach name : ['cgroups', 'task_profiles']
    install_data(name + '.json', install_dir: pkgdatadir, install_tag: 'pmgd')
    built_in += custom_target(input: name + '.json', output: name + '.inc', capture: true,
                              command: [find_program('embed'), '@INPUT@'])
endforeach

libpmgd = declare_dependency(
    link_with: static_library(
        'pmgd',
        files(
            'action.c',
            'attribute-file.c',
            'breach.c',
            'budget.c',
            'bus.c',
            'config.c',
            'confine.c',
            'controller-lease.c',
            'controllers.c',
            'cpus.c',
            'finder.c',
            'guard-state.c',
            'guard.c',
            'history.c',
            'json-file.c',
            'json-value.c',
            'kernel-path.c',
            'kill-sequence.c',
            'layers.c',
            'lazy-free.c',
            'manager.c',
            'plan-attributes.c',
            'plan-steps.c',
            'plan.c',
            'policy.c',
            'print.c',
            'proc-events.c',
            'profiles.c',
            'sample.c',
            'scan.c',
            'target.c',
        ),
        built_in,
        dependencies: [libmemcommon, json_c]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, json_c])

pmgd = executable('pmgd', 'main.c', dependencies: libpmgd, install: true, install_dir: sbindir, install_tag: 'pmgd')
