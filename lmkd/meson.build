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
        input: 'monitor/tracer.bpf.c',
        output: 'tracer.bpf.o',
        depend_files: 'monitor/tracer-map.h',
        command: [clang, '-target', host_machine.endian() == 'little' ? 'bpfel' : 'bpfeb', '-O2', '-g',
                  '-Wall', '-fdebug-compilation-dir=.', '-I', meson.current_source_dir(),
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
            'api/arbitration.c',
            'api/bus-candidates.c',
            'api/bus-kills.c',
            'api/bus-scores.c',
            'api/bus-visibility.c',
            'api/bus.c',
            'api/low-memory-monitor.c',
            'api/make-room.c',
            'api/pressure-socket.c',
            'api/reporter.c',
            'api/socket-commands.c',
            'api/socket-protocol.c',
            'api/socket-server.c',
            'config/preference.c',
            'config/settings.c',
            'kill/candidates.c',
            'kill/cross-thread.c',
            'kill/dry-run.c',
            'kill/grace.c',
            'kill/kill-hook.c',
            'kill/killer.c',
            'kill/mark.c',
            'kill/reaper.c',
            'kill/selector-report.c',
            'kill/selector.c',
            'kill/watchdog.c',
            'monitor/cgroup-usage.c',
            'monitor/graphics.c',
            'monitor/hot-pages.c',
            'monitor/oom-log.c',
            'monitor/preference.c',
            'monitor/pressure-events.c',
            'monitor/sampler.c',
            'monitor/scanner.c',
            'monitor/swap-reader.c',
            'monitor/tracer-load.c',
            'monitor/tracer.c',
            'monitor/usage-scan.c',
            'monitor/vital-apps.c',
            'policy/apps.c',
            'policy/blame.c',
            'policy/cgroup-rules.c',
            'policy/choice.c',
            'policy/derive.c',
            'policy/growth.c',
            'policy/harm.c',
            'policy/level-table.c',
            'policy/metrics.c',
            'policy/minfree.c',
            'policy/params.c',
            'policy/past-kills.c',
            'policy/policy.c',
            'policy/pressure-level.c',
            'policy/psi-table.c',
            'policy/ranking.c',
            'policy/rules.c',
            'policy/schedule.c',
            'policy/strategy.c',
            'policy/trend.c',
            'policy/usage.c',
            'policy/verdict.c',
            'policy/weight.c',
            'policy/working-set.c',
            'protect/foreground.c',
            'protect/hidden-pages.c',
            'protect/memory-low.c',
            'protect/page-out.c',
            'protect/parent-slices.c',
            'recording/delta.c',
            'recording/layouts.c',
            'recording/reader.c',
            'recording/recorder.c',
            'recording/table-delta.c',
            'replay/command.c',
            'replay/describe.c',
            'replay/rederive.c',
            'replay/replay.c',
            'replay/series.c',
            'state/after-kill.c',
            'state/archive.c',
            'state/call-queue.c',
            'state/client-settings.c',
            'state/history.c',
            'state/holder.c',
            'state/kernel-kills.c',
            'state/kill-folder.c',
            'state/limit-lookup.c',
            'state/manager.c',
            'state/process-names.c',
            'state/registry.c',
            'state/unit-lookup.c',
            'state/unit-restart.c',
            'threads/dying.c',
            'threads/pending-kills.c',
            'threads/realtime.c',
            'threads/report-queue.c',
            'threads/score-table.c',
            'threads/short-cgroups.c',
            'threads/unit-scores.c',
            'threads/visibility-table.c',
        ),
        dependencies: [libmemcommon, bpf]),
    include_directories: include_directories('.'),
    dependencies: libmemcommon)

# For memctl's report. The linker takes only the policy and what reads a recording.
lmkd_replay = declare_dependency(dependencies: liblmkd.partial_dependency(links: true),
                                 include_directories: include_directories('..'))

lmkd = executable('lmkd', 'main.c', dependencies: liblmkd, install: true, install_dir: sbindir, install_tag: 'lmkd')
