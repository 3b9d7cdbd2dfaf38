foreach name : ['config', 'files', 'history', 'ledger', 'policy', 'profiles']
    test('pmgd-' + name, executable('test-pmgd-' + name, 'test-' + name + '.c', dependencies: [unit, libpmgd]))
endforeach
