systemd = dependency('systemd', required: false)
unitdir = get_option('systemdsystemunitdir')
if unitdir == ''
    unitdir = systemd.get_variable(pkgconfig: 'systemdsystemunitdir', default_value: prefix / 'lib/systemd/system')
endif
sysusersdir = get_option('sysusersdir')
if sysusersdir == ''
    sysusersdir = systemd.get_variable(pkgconfig: 'sysusersdir', default_value: prefix / 'lib/sysusers.d')
endif

foreach daemon, bus_name : daemons
    configure_file(input: daemon + '.service.in', output: daemon + '.service',
                   configuration: {'SBINDIR': sbindir}, install_dir: unitdir)
    install_symlink('dbus-' + bus_name + '.service', pointing_to: daemon + '.service', install_dir: unitdir)
endforeach

install_data('memwarden.target', 'lmkd.socket', install_dir: unitdir)
install_symlink('memwarden.target', pointing_to: '../memwarden.target',
                install_dir: unitdir / 'multi-user.target.wants')
install_data('memwarden.sysusers', rename: 'memwarden.conf', install_dir: sysusersdir)

install_data('memwarden.tmpfiles', rename: 'memwarden.conf', install_dir: systemd.get_variable(
    pkgconfig: 'tmpfilesdir', default_value: prefix / 'lib/tmpfiles.d'))
install_data('memwarden.catalog', install_dir: systemd.get_variable(
    pkgconfig: 'catalogdir', default_value: prefix / 'lib/systemd/catalog'))
