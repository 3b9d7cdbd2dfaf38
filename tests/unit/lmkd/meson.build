foreach name : ['blame', 'graphics', 'growth', 'history', 'hot-pages', 'policy', 'predict', 'protocol', 'psi-table',
                'ranking', 'reclaim', 'respawn', 'sampler', 'settings', 'strategies', 'visibility']
    test('lmkd-' + name, executable('lmkd-' + name, 'test-' + name + '.c', dependencies: [unit, liblmkd]))
endforeach

test('lmkd-properties', executable('lmkd-properties', 'test-properties.c', dependencies: [unit, liblmkd]), timeout: 180)
