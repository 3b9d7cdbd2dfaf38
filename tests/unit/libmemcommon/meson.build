foreach name : ['kernel-files', 'memory-files', 'process', 'score-mark', 'store', 'text']
    test('common-' + name, executable('common-' + name, 'test-' + name + '.c', dependencies: unit))
endforeach
