foreach name : ['config-files', 'descriptors', 'kernel-files', 'memory-files', 'page-out', 'patterns', 'process',
                'score-mark', 'sharing', 'store', 'text']
    test('common-' + name, executable('common-' + name, 'test-' + name + '.c', dependencies: unit))
endforeach
