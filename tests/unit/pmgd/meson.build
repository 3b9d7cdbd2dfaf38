foreach name : ['config', 'history', 'ledger', 'policy']
    test('pmgd-' + name, executable('test-pmgd-' + name, 'test-' + name + '.c', dependencies: [unit, libpmgd]))
endforeach
