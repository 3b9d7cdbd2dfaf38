limits = meson.project_source_root() / 'memlimiterd/memory-limiter-config'
limits_args = ['-DDEFAULT_LIMITS="@0@.xml"'.format(limits), '-DSCHEMA="@0@.xsd"'.format(limits)]

names = ['file-locks', 'limit-set', 'policy', 'settings', 'socket-data', 'statistics', 'trim-policy', 'unit-place',
         'zram']
if find_program('xmllint', required: get_option('tests')).found()
    names += 'schema'
endif

foreach name : names
    test('memlimiterd-' + name,
         executable('test-memlimiterd-' + name, 'test-' + name + '.c', c_args: limits_args,
                    dependencies: [unit, memlimiterd_core]))
endforeach
