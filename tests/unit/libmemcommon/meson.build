foreach name : ['config-files', 'kernel-files', 'memory-files', 'patterns', 'process', 'score-mark', 'sharing', 'store', 'text']
    test('common-' + name, executable('common-' + name, 'test-' + name + '.c', dependencies: unit))
endforeach
