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

sbindir_arg = '-DSBINDIR="@0@"'.format(sbindir)

# All but the commands themselves, for the unit tests to link too.
libmemctl = declare_dependency(
    link_with: static_library(
        'memctl',
        files(
            'import/earlyoom.c',
            'import/installed.c',
            'import/oomd.c',
            'import/output.c',
            'import/service-command.c',
            'report/chart.c',
            'report/html.c',
            'report/kill-section.c',
            'shared/app-size.c',
            'shared/arguments.c',
            'shared/client.c',
            'shared/csv.c',
            'shared/events.c',
            'shared/explain.c',
            'shared/gpu.c',
            'shared/live.c',
            'shared/objects.c',
            'shared/overview.c',
            'shared/rows.c',
            'shared/screen.c',
            'shared/suggest.c',
            'shared/survey.c',
            'shared/systemd.c',
            'shared/table.c',
            'shared/timeline.c',
            'shared/working-set.c',
        ),
        follow_files,
        c_args: sbindir_arg,
        dependencies: [libmemcommon, follow, lmkd_replay]),
    include_directories: include_directories('.'),
    dependencies: [libmemcommon, lmkd_replay])

memctl = executable(
    'memctl',
    files(
        'cmd-candidates.c',
        'cmd-dmabuf.c',
        'cmd-doctor.c',
        'cmd-import.c',
        'cmd-inhibit.c',
        'cmd-kills.c',
        'cmd-librank.c',
        'cmd-meminfo.c',
        'cmd-memory-limiter.c',
        'cmd-metrics.c',
        'cmd-monitor.c',
        'cmd-procrank.c',
        'cmd-procstats.c',
        'cmd-record.c',
        'cmd-report.c',
        'cmd-run.c',
        'cmd-showmap.c',
        'cmd-state.c',
        'cmd-status.c',
        'cmd-targets.c',
        'cmd-top.c',
        'cmd-trace.c',
        'cmd-trim.c',
        'cmd-wss.c',
        'cmd-zram.c',
        'doctor-kernel.c',
        'doctor-rules.c',
        'doctor-services.c',
        'main.c',
    ),
    get_option('desktop') ? files('cmd-follow.c') : [],
    c_args: [sbindir_arg, '-DENABLE_DESKTOP=@0@'.format(get_option('desktop').to_int())],
    dependencies: libmemctl,
    install: true,
    install_tag: 'lmkd')

install_data('memctl.bash', rename: 'memctl', install_dir: datadir / 'bash-completion/completions',
             install_tag: 'lmkd')
