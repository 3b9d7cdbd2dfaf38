names = ['arguments', 'explain', 'import', 'output', 'overview', 'rows']
if get_option('desktop')
    names += 'follow'
endif

foreach name : names
    test('memctl-' + name, executable('memctl-' + name, 'test-' + name + '.c', dependencies: [unit, libmemctl]))
endforeach
