foreach name : ['choice', 'graphics', 'growth', 'harm', 'history', 'hot-pages', 'policy', 'protocol', 'psi-table',
                'ranking', 'reclaim', 'rules', 'sampler', 'settings', 'strategies', 'visibility']
    test('lmkd-' + name, executable('lmkd-' + name, 'test-' + name + '.c', dependencies: [unit, liblmkd]))
endforeach

test('lmkd-properties', executable('lmkd-properties', 'test-properties.c', dependencies: [unit, liblmkd]), timeout: 180)
