fuzz_targets = {
    'import': libmemctl,
    'json': libpmgd,
    'kernel-files': libmemcommon,
    'limiter-settings': memlimiterd_core,
    'lmkd-settings': liblmkd,
    'packet': liblmkd,
    'recording': liblmkd,
    'regex': libmemcommon,
    'socket-data': memlimiterd_core,
    'store': libmemcommon,
    'sway': libmemctl,
    'xml': memlimiterd_core,
}

# scripts/fuzz instruments the whole build with this flag.
with_libfuzzer = '-fsanitize=fuzzer-no-link' in get_option('c_args')
fuzz_support = static_library('fuzz', ['fuzz.c'] + (with_libfuzzer ? [] : ['replay.c']), dependencies: libmemcommon)

foreach name, code : fuzz_targets
    program = executable('fuzz-' + name, 'fuzz-' + name + '.c', link_whole: fuzz_support, dependencies: code,
                         link_args: with_libfuzzer ? ['-fsanitize=fuzzer'] : [])
    if not with_libfuzzer
        test('seeds-' + name, program, args: meson.current_source_dir() / 'seeds' / name)
    endif
endforeach
