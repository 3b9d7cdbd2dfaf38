foreach name : ['kernel-files', 'memory-files', 'process', 'score-mark', 'sharing', 'store', 'text']
    test('common-' + name, executable('common-' + name, 'test-' + name + '.c', dependencies: unit))
endforeach
