libsim = declare_dependency(
    link_with: static_library('sim', 'model.c', 'run.c', 'scenarios.c', 'sense.c', dependencies: liblmkd),
    dependencies: [liblmkd, cc.find_library('m')])
simulate = executable('simulate', 'simulate.c', dependencies: libsim)
executable('time-replay', 'time-replay.c', dependencies: liblmkd)
params_under_test = declare_dependency(include_directories: include_directories('.'))
sim_check = find_program('check')

# Under an emulator or a sanitizer, a seed for each size of RAM has to do.
at_full_speed = not meson.is_cross_build() and get_option('b_sanitize') == 'none'
foreach check : at_full_speed ? ['figures', 'rules', 'guest'] : ['promises']
    test('sim-' + check, sim_check, args: [check, simulate], timeout: 300)
endforeach
