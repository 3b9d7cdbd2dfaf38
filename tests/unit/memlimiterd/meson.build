default_limits = meson.project_source_root() / 'memlimiterd/memory-limiter-config.xml'

foreach name : ['limit-set', 'policy', 'settings', 'unit-place']
    test('memlimiterd-' + name,
         executable('test-memlimiterd-' + name, 'test-' + name + '.c',
                    c_args: '-DDEFAULT_LIMITS="@0@"'.format(default_limits),
                    dependencies: [unit, memlimiterd_core]))
endforeach
