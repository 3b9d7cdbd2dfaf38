foreach name : ['history', 'policy', 'psi-table', 'ranking', 'reclaim']
    test('lmkd-' + name, executable('lmkd-' + name, 'test-' + name + '.c', dependencies: [unit, liblmkd]))
endforeach
