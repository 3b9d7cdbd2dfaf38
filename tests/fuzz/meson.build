fuzz_targets = {
    'import': libmemctl,
    'kernel-files': libmemcommon,
    'lmkd-settings': liblmkd,
    'packet': liblmkd,
    'recording': liblmkd,
    'regex': libmemcommon,
    'store': libmemcommon,
}
if get_option('pmgd')
    fuzz_targets += {'json': libpmgd}
endif
if get_option('memlimiterd')
    fuzz_targets += {'limiter-settings': memlimiterd_core, 'socket-data': memlimiterd_core, 'xml': memlimiterd_core}
endif
if get_option('desktop')
    fuzz_targets += {'sway': libmemctl}
endif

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
