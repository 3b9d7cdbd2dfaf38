policy_tests = []
foreach name : ['choice', 'graphics', 'growth', 'harm', 'history', 'hot-pages', 'kill-folder', 'oom-log', 'plans',
                'policy', 'protocol', 'psi-table', 'ranking', 'reclaim', 'relatives', 'rules', 'sampler',
                'settings', 'strategies', 'visibility']
    program = executable('lmkd-' + name, 'test-' + name + '.c', dependencies: [unit, liblmkd, params_under_test])
    test('lmkd-' + name, program)
    if name in ['choice', 'growth', 'harm', 'policy', 'ranking', 'rules']
        policy_tests += program
    endif
endforeach

test('lmkd-properties', executable('lmkd-properties', 'test-properties.c', dependencies: [unit, liblmkd, params_under_test]),
     timeout: 180)

test('lmkd-realtime', executable('lmkd-realtime', 'test-realtime.c', dependencies: [unit, liblmkd],
                                 link_args: '-Wl,--wrap=mlockall,--wrap=mlock,--wrap=munlock'))

test('lmkd-recording',
     executable('lmkd-recording', 'test-recording.c', dependencies: [unit, libsim, params_under_test],
                c_args: '-DRECORDINGS="@0@"'.format(meson.project_source_root() / 'tests/recordings')),
     timeout: 300)

if at_full_speed
    test('lmkd-policy-calls', find_program('test-policy-calls'), args: [lmkd_policy, lmkd_rest])
    test('sim-constants', sim_check, args: ['constants', simulate, policy_tests], timeout: 300)
endif
