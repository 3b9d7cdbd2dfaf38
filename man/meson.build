generate = find_program('generate')
lowdown = find_program('lowdown', required: false)
if not lowdown.found()
    warning('The man pages are left out, since lowdown is not installed.')
    subdir_done()
endif

included = files('daemon-options.md')
foreach name : ['building', 'capacity', 'follow', 'lmkd', 'lmkd-reference', 'memctl', 'memlimiterd', 'memory',
                'other-killers', 'pmgd', 'recordings', 'settings', 'setup', 'troubleshooting', 'units']
    included += files('../docs' / name + '.md')
endforeach

pages_of = {
    'lmkd': ['lmkd.8', 'lmkd.conf.5', 'memctl.1', 'memwarden.conf.5', 'memwarden-apps.d.5', 'memwarden.7'],
    'pmgd': ['pmgd.8', 'pmgd.json.5', 'task_profiles.json.5'],
    'memlimiterd': ['memlimiterd.8', 'memlimiterd.conf.5', 'memory-limiter-config.xml.5'],
}

pages = {}
foreach daemon, bus_name : daemons
    foreach page : pages_of[daemon]
        pages += {page: page + '.md'}
    endforeach
    pages += {bus_name + '.5': '../dbus-interfaces' / bus_name + '.xml'}
endforeach

foreach page, source : pages
    custom_target(input: source, output: page, depend_files: included, capture: true,
                  command: [generate, lowdown, meson.project_version(), page, '@INPUT@'],
                  install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1], install_tag: 'man')
endforeach
