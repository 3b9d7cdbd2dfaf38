foreach name : ['kernel-files', 'memory-files', 'process', 'store', 'text']
    test('common-' + name, executable('common-' + name, 'test-' + name + '.c', dependencies: unit))
endforeach
