# libbpf is needed for its headers only: lmkd loads it when it is asked to use BPF.
libbpf = dependency('libbpf', version: '>= 0.5', required: get_option('bpf'))
clang = find_program('clang', required: get_option('bpf'))
bpf = declare_dependency(dependencies: cc.find_library('dl', required: false))
if libbpf.found() and clang.found()
    # The kernel's headers are wherever the target's compiler finds them, which may be in a sysroot.
    kernel_headers = []
    foreach header : ['linux/bpf.h', 'asm/types.h']
        foreach path : run_command(cc.cmd_array(), get_option('c_args'), '-M', '-include', header,
                                   '-xc', '/dev/null', check: true).stdout().split()
            if path.endswith('/' + header)
                kernel_headers += ['-isystem', path.split('/' + header)[0]]
            endif
        endforeach
    endforeach
    # Maps are described in BTF, which comes only with -g.
    bpf_object = custom_target(
        input: 'tracer.bpf.c',
        output: 'tracer.bpf.o',
        depend_files: 'tracer-board.h',
        command: [clang, '-target', host_machine.endian() == 'little' ? 'bpfel' : 'bpfeb', '-O2', '-g',
                  '-Wall', '-fdebug-compilation-dir=.',
                  '-idirafter', libbpf.get_variable(pkgconfig: 'includedir'),
                  kernel_headers, '-c', '@INPUT@', '-o', '@OUTPUT@'])
    llvm_strip = find_program('llvm-strip', required: false)
    if llvm_strip.found()
        bpf_object = custom_target(input: bpf_object, output: 'tracer.bpf.stripped.o',
                                   command: [llvm_strip, '--strip-debug', '@INPUT@', '-o', '@OUTPUT@'])
    endif
    bpf = declare_dependency(
        sources: custom_target(
            input: bpf_object, output: 'tracer.bpf.inc', capture: true,
            command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed "s/[0-9][0-9]*/&,/g"', '@INPUT@']),
        compile_args: '-DLIBBPF_SONAME="libbpf.so.@0@"'.format(libbpf.version().split('.')[0]),
        dependencies: [bpf, libbpf.partial_dependency(compile_args: true)])
endif

liblmkd = declare_dependency(
    link_with: static_library(
        'lmkd',
        files(
            'ancestry.c',
            'arbitration.c',
            'blame.c',
            'bus-candidates.c',
            'bus-kills.c',
            'bus-scores.c',
            'bus.c',
            'census.c',
            'child-scores.c',
            'commands.c',
            'condemned.c',
            'dying.c',
            'gauges.c',
            'grace.c',
            'graphics.c',
            'growth.c',
            'history.c',
            'hot-pages.c',
            'hunter-report.c',
            'hunter.c',
            'kill-hook.c',
            'killer.c',
            'level-table.c',
            'low-memory-monitor.c',
            'manager.c',
            'minfree.c',
            'monitor.c',
            'namer.c',
            'orders.c',
            'outbox.c',
            'policy.c',
            'predict.c',
            'pressure-level.c',
            'protocol.c',
            'psi-table.c',
            'ranking.c',
            'realtime.c',
            'reaper.c',
            'registry.c',
            'reporter.c',
            'respawn.c',
            'room.c',
            'roster.c',
            'runaway.c',
            'scan.c',
            'sensor.c',
            'server.c',
            'settings.c',
            'shared.c',
            'shield.c',
            'soft-limit.c',
            'surveyor.c',
            'tracer-load.c',
            'tracer.c',
            'trend.c',
            'unit-lookup.c',
            'unit-scores.c',
            'usage.c',
            'verdict.c',
            'watchdog.c',
        ),
        dependencies: [libmemcommon, bpf]),
    include_directories: include_directories('.'),
    dependencies: libmemcommon)

lmkd = executable('lmkd', 'main.c', dependencies: liblmkd, install: true, install_dir: sbindir)
