systemd = dependency('systemd', required: false)
unitdir = get_option('systemdsystemunitdir')
if unitdir == ''
    unitdir = systemd.get_variable(pkgconfig: 'systemdsystemunitdir', default_value: prefix / 'lib/systemd/system')
endif
sysusersdir = get_option('sysusersdir')
if sysusersdir == ''
    sysusersdir = systemd.get_variable(pkgconfig: 'sysusersdir', default_value: prefix / 'lib/sysusers.d')
endif

# Older versions of systemd warn of this setting, and have no clients for the socket.
preserve = systemd.found() and systemd.version().version_compare('>= 254') ? 'FileDescriptorStorePreserve=yes' : ''

foreach daemon, bus_name : daemons
    configure_file(input: daemon + '.service.in', output: daemon + '.service',
                   configuration: {'SBINDIR': sbindir, 'PRESERVE_DESCRIPTORS': preserve},
                   install_dir: unitdir, install_tag: daemon)
    install_symlink('dbus-' + bus_name + '.service', pointing_to: daemon + '.service', install_dir: unitdir,
                    install_tag: daemon)
    # The target so names only the daemons that are installed.
    install_symlink(daemon + '.service', pointing_to: '..' / daemon + '.service',
                    install_dir: unitdir / 'memwarden.target.wants', install_tag: daemon)
endforeach

install_data('memwarden.target', 'lmkd.socket', 'lmkd-pressure.socket', install_dir: unitdir, install_tag: 'lmkd')
# A client connects once, as it starts, so the socket has to be there before any service.
install_symlink('lmkd-pressure.socket', pointing_to: '../lmkd-pressure.socket',
                install_dir: unitdir / 'sockets.target.wants', install_tag: 'lmkd')
install_symlink('memwarden.target', pointing_to: '../memwarden.target',
                install_dir: unitdir / 'multi-user.target.wants', install_tag: 'lmkd')

if get_option('desktop')
    userunitdir = systemd.get_variable(pkgconfig: 'systemduserunitdir', default_value: prefix / 'lib/systemd/user')
    configure_file(input: 'memwarden-follow.service.in', output: 'memwarden-follow.service',
                   configuration: {'BINDIR': prefix / get_option('bindir')}, install_dir: userunitdir,
                   install_tag: 'desktop')
    install_symlink('memwarden-follow.service', pointing_to: '../memwarden-follow.service',
                    install_dir: userunitdir / 'graphical-session.target.wants', install_tag: 'desktop')
endif

install_data('memwarden.sysusers', rename: 'memwarden.conf', install_dir: sysusersdir, install_tag: 'lmkd')

install_data('memwarden.tmpfiles', rename: 'memwarden.conf', install_tag: 'lmkd', install_dir: systemd.get_variable(
    pkgconfig: 'tmpfilesdir', default_value: prefix / 'lib/tmpfiles.d'))
install_data('memwarden.catalog', install_tag: 'lmkd', install_dir: systemd.get_variable(
    pkgconfig: 'catalogdir', default_value: prefix / 'lib/systemd/catalog'))
