json_c = dependency('json-c', version: '>= 0.15')

built_in = []
foreach name : ['cgroups', 'task_profiles']
    install_data('profiles' / name + '.json', install_dir: pkgdatadir, install_tag: 'pmgd')
    built_in += custom_target(input: 'profiles' / name + '.json', output: name + '.inc', capture: true,
                              command: [find_program('profiles/embed'), '@INPUT@'])
endforeach

libpmgd = declare_dependency(
    link_with: static_library(
        'pmgd',
        files(
            'api/bus.c',
            'config/config.c',
            'config/target.c',
            'enforce/controller-lease.c',
            'enforce/kill-sequence.c',
            'enforce/plan-attributes.c',
            'enforce/plan-steps.c',
            'guard/breach.c',
            'guard/confine.c',
            'guard/guard.c',
            'guard/guard-state.c',
            'guard/manager.c',
            'json/json-file.c',
            'json/json-value.c',
            'monitor/finder.c',
            'monitor/lazy-free.c',
            'monitor/proc-events.c',
            'monitor/sample.c',
            'monitor/scan.c',
            'policy/policy.c',
            'profiles/action.c',
            'profiles/attribute-file.c',
            'profiles/controllers.c',
            'profiles/cpus.c',
            'profiles/kernel-path.c',
            'profiles/layers.c',
            'profiles/plan.c',
            'profiles/print.c',
            'profiles/profiles.c',
            'state/budget.c',
            'state/history.c',
        ),
        built_in,
        dependencies: [libmemcommon, json_c]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, json_c])

pmgd = executable('pmgd', 'main.c', dependencies: libpmgd, install: true, install_dir: sbindir, install_tag: 'pmgd')
