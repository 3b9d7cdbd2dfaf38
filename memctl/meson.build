# These two are needed for their headers only: `memctl follow` loads them when it starts.
xcb = dependency('xcb', required: get_option('x11'))
pulse = dependency('libpulse', required: get_option('pulse'))
follow = declare_dependency(
    compile_args: ['-DHAVE_XCB=@0@'.format(xcb.found().to_int()), '-DHAVE_PULSE=@0@'.format(pulse.found().to_int())],
    dependencies: [dependency('json-c', include_type: 'system'), cc.find_library('dl', required: false),
                   xcb.partial_dependency(compile_args: true), pulse.partial_dependency(compile_args: true)])

# All but the commands themselves, for the unit tests to link too.
libmemctl = declare_dependency(
    link_with: static_library(
        'memctl',
        files(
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
            'import/earlyoom.c',
            'import/oomd.c',
            'import/output.c',
            'import/regex.c',
            'shared/arguments.c',
            'shared/client.c',
            'shared/events.c',
            'shared/explain.c',
            'shared/format.c',
            'shared/json.c',
            'shared/live.c',
            'shared/objects.c',
            'shared/overview.c',
            'shared/record-list.c',
            'shared/rows.c',
            'shared/screen.c',
            'shared/survey.c',
            'shared/systemd.c',
            'shared/table.c',
            'shared/timeline.c',
        ),
        xcb.found() ? files('follow/x11-client.c') : [],
        dependencies: [libmemcommon, follow]),
    include_directories: include_directories('.'),
    dependencies: libmemcommon)

memctl = executable(
    'memctl',
    files(
        'cmd-candidates.c',
        'cmd-dmabuf.c',
        'cmd-doctor.c',
        'cmd-follow.c',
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
        'cmd-run.c',
        'cmd-showmap.c',
        'cmd-state.c',
        'cmd-status.c',
        'cmd-targets.c',
        'cmd-top.c',
        'cmd-trace.c',
        'cmd-trim.c',
        'cmd-zram.c',
        'doctor-kernel.c',
        'doctor-services.c',
        'main.c',
    ),
    c_args: '-DSBINDIR="@0@"'.format(sbindir),
    dependencies: libmemctl,
    install: true)

install_data('memctl.bash', rename: 'memctl', install_dir: datadir / 'bash-completion/completions')
