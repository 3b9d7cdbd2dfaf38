foreach name : ['arguments', 'explain', 'follow', 'import', 'output', 'overview', 'rows']
    test('memctl-' + name, executable('memctl-' + name, 'test-' + name + '.c', dependencies: [unit, libmemctl]))
endforeach
