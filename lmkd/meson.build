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

# Apart, so that a test can see what it calls.
lmkd_policy = static_library(
    'lmkd-policy',
    files(
        'policy/android/level-table.c',
        'policy/android/minfree.c',
        'policy/android/psi-table.c',
        'policy/android/strategy.c',
        'policy/base/params.c',
        'policy/base/verdict.c',
        'policy/choice/apps.c',
        'policy/choice/blame.c',
        'policy/choice/choice.c',
        'policy/choice/past-kills.c',
        'policy/choice/ranking.c',
        'policy/choice/relatives.c',
        'policy/dry-run.c',
        'policy/hidden-pages.c',
        'policy/make-room.c',
        'policy/policy.c',
        'policy/pressure-level.c',
        'policy/rules/cgroup-rules.c',
        'policy/rules/harm.c',
        'policy/rules/rules.c',
        'policy/schedule.c',
        'policy/system/metrics.c',
        'policy/system/trend.c',
        'policy/usage/derive.c',
        'policy/usage/growth.c',
        'policy/usage/usage.c',
        'policy/usage/weight.c',
        'policy/usage/working-set.c',
        'policy/vital-apps.c',
    ),
    dependencies: libmemcommon)

lmkd_rest = static_library(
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
        'config/load.c',
        'config/preference.c',
        'exchange/dying.c',
        'exchange/pending-kills.c',
        'exchange/realtime.c',
        'exchange/report-queue.c',
        'exchange/score-table.c',
        'exchange/short-cgroups.c',
        'exchange/unit-scores.c',
        'exchange/visibility-table.c',
        'history/app-record.c',
        'history/archive.c',
        'history/history.c',
        'history/holder.c',
        'history/kernel-kills.c',
        'history/kill-folder.c',
        'history/oom-log.c',
        'hooks/after-kill.c',
        'hooks/kill-hook.c',
        'killer/killer.c',
        'killer/watchdog.c',
        'manager/call-queue.c',
        'manager/manager.c',
        'monitor/cgroup-usage.c',
        'monitor/graphics.c',
        'monitor/hot-pages.c',
        'monitor/preference.c',
        'monitor/pressure-events.c',
        'monitor/sampler.c',
        'monitor/scanner.c',
        'monitor/swap-reader.c',
        'monitor/tracer-load.c',
        'monitor/tracer.c',
        'monitor/usage-scan.c',
        'protect/foreground.c',
        'protect/memory-low.c',
        'protect/page-out.c',
        'protect/parent-slices.c',
        'recording/delta.c',
        'recording/layouts.c',
        'recording/reader.c',
        'recording/recorder.c',
        'recording/table-delta.c',
        'registry/client-settings.c',
        'registry/process-names.c',
        'registry/registry.c',
        'replay/command.c',
        'replay/describe.c',
        'replay/rederive.c',
        'replay/replay.c',
        'replay/series.c',
        'threads/cross-thread.c',
        'threads/reaper.c',
        'units/limit-lookup.c',
        'units/unit-lookup.c',
        'units/unit-restart.c',
        'victim/candidates.c',
        'victim/grace.c',
        'victim/mark.c',
        'victim/selector-report.c',
        'victim/selector.c',
    ),
    dependencies: [libmemcommon, bpf])

liblmkd = declare_dependency(
    link_with: [lmkd_rest, lmkd_policy],
    include_directories: include_directories('.'),
    dependencies: libmemcommon)

# For memctl's report. The linker takes only the policy and what reads a recording.
lmkd_replay = declare_dependency(dependencies: liblmkd.partial_dependency(links: true),
                                 include_directories: include_directories('..'))

lmkd = executable('lmkd', 'main.c', dependencies: liblmkd, install: true, install_dir: sbindir, install_tag: 'lmkd')
