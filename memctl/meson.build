follow = declare_dependency()
follow_files = []
if get_option('desktop')
    # These two are needed for their headers only: `memctl follow` loads them when it starts.
    xcb = dependency('xcb', required: get_option('x11'))
    pulse = dependency('libpulse', required: get_option('pulse'))
    follow = declare_dependency(
        compile_args: ['-DHAVE_XCB=@0@'.format(xcb.found().to_int()),
                       '-DHAVE_PULSE=@0@'.format(pulse.found().to_int())],
        dependencies: [cc.find_library('dl', required: false),
                       xcb.partial_dependency(compile_args: true), pulse.partial_dependency(compile_args: true)])
    follow_files = files(
        'follow/app-state.c',
        'follow/cmd-follow.c',
        'follow/daemon-link.c',
        'follow/notification.c',
        'follow/session.c',
        'follow/sound-alsa.c',
        'follow/sound-pulse.c',
        'follow/source-gnome.c',
        'follow/source-sway.c',
        'follow/source-x11.c',
        'follow/sway-tree.c',
        'follow/window-app.c',
    )
    if xcb.found()
        follow_files += files('follow/x11-client.c')
    endif
endif

# All but main(), for the unit tests to link too.
libmemctl = declare_dependency(
    link_with: static_library(
        'memctl',
        files(
            'bus/client.c',
            'bus/events.c',
            'bus/overview.c',
            'bus/systemd.c',
            'cli/arguments.c',
            'cli/live.c',
            'doctor/check-kernel.c',
            'doctor/check-rules.c',
            'doctor/check-services.c',
            'doctor/checkup.c',
            'doctor/cmd-doctor.c',
            'import/cmd-import.c',
            'import/earlyoom.c',
            'import/installed.c',
            'import/lmkd-conf.c',
            'import/oomd.c',
            'import/service-command.c',
            'inspect/cmd-dmabuf.c',
            'inspect/cmd-librank.c',
            'inspect/cmd-meminfo.c',
            'inspect/cmd-procrank.c',
            'inspect/cmd-showmap.c',
            'inspect/cmd-wss.c',
            'inspect/cmd-zram.c',
            'inspect/gpu.c',
            'inspect/objects.c',
            'inspect/survey.c',
            'inspect/working-set.c',
            'manage/cmd-inhibit.c',
            'manage/cmd-memory-limiter.c',
            'manage/cmd-run.c',
            'manage/cmd-state.c',
            'manage/cmd-trim.c',
            'output/explain.c',
            'output/rows.c',
            'output/table.c',
            'record/cmd-record.c',
            'record/cmd-trace.c',
            'record/timeline.c',
            'report/chart.c',
            'report/cmd-report.c',
            'report/html.c',
            'report/kill-section.c',
            'status/app-size.c',
            'status/cmd-candidates.c',
            'status/cmd-kills.c',
            'status/cmd-metrics.c',
            'status/cmd-monitor.c',
            'status/cmd-procstats.c',
            'status/cmd-status.c',
            'status/cmd-targets.c',
            'status/cmd-top.c',
            'status/csv.c',
            'status/screen.c',
            'status/suggest.c',
        ),
        follow_files,
        c_args: '-DSBINDIR="@0@"'.format(sbindir),
        dependencies: [libmemcommon, follow, lmkd_replay]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, lmkd_replay])

memctl = executable(
    'memctl',
    'main.c',
    c_args: '-DENABLE_DESKTOP=@0@'.format(get_option('desktop').to_int()),
    dependencies: libmemctl,
    install: true,
    install_tag: 'lmkd')

install_data('memctl.bash', rename: 'memctl', install_dir: datadir / 'bash-completion/completions',
             install_tag: 'lmkd')
