fixtures_arg = '-DFIXTURES_DIR="@0@"'.format(meson.current_source_dir() / 'fixtures')
unit = declare_dependency(
    link_with: static_library('unit', 'unit.c', c_args: fixtures_arg, dependencies: [check, libmemcommon]),
    compile_args: fixtures_arg,
    include_directories: include_directories('.'),
    dependencies: [check, libmemcommon])

subdir('libmemcommon')
foreach daemon, bus_name : daemons
    subdir(daemon)
endforeach
subdir('memctl')

test('check-includes', find_program('test-check-includes'))
test('recipes', find_program('test-recipes'), timeout: 300)

if meson.can_run_host_binaries()
    foreach daemon, bus_name : daemons
        test('settings-' + daemon, find_program('test-settings'), args: get_variable(daemon), timeout: 120)
    endforeach
endif

# This one makes native builds of its own, so it runs once, and where the libraries of every part are at hand.
if at_full_speed and get_option('pmgd') and get_option('memlimiterd')
    test('build-options', find_program('test-build-options'), timeout: 900)
endif
