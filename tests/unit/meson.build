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
