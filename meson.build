project('memwarden', 'c',
        version: '0.3.0',
        license: 'Apache-2.0',
        meson_version: '>= 0.61',
        default_options: ['c_std=gnu11', 'warning_level=2', 'prefix=/usr', 'sysconfdir=/etc',
                          'localstatedir=/var', 'buildtype=debugoptimized', 'b_pie=true'])

cc = meson.get_compiler('c')
prefix = get_option('prefix')
sbindir = prefix / get_option('sbindir')
datadir = prefix / get_option('datadir')
pkgdatadir = datadir / 'memwarden'

add_project_arguments(
    '-D_GNU_SOURCE',
    '-D_FILE_OFFSET_BITS=64',
    '-DPROJECT_VERSION="@0@"'.format(meson.project_version()),
    '-DPKGDATADIR="@0@"'.format(pkgdatadir),
    cc.get_supported_arguments(
        '-Wno-unused-parameter', '-Wno-missing-field-initializers', '-Wno-format-truncation', '-Wformat=2',
        '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wundef', '-Wvla', '-Wwrite-strings',
        '-ffunction-sections', '-fdata-sections', '-fstack-protector-strong'),
    language: 'c')
# With -z now no symbol is left to be looked up, from flash, in the middle of a kill.
add_project_link_arguments(
    cc.get_supported_link_arguments('-Wl,-z,now', '-Wl,-z,relro', '-Wl,--gc-sections'), language: 'c')

# The daemons of this build. A daemon's name is also the install tag of its files, and what all share has lmkd's.
daemons = {'lmkd': 'org.memwarden.Lmkd1'}
foreach daemon, bus_name : {'pmgd': 'org.memwarden.Pmgd1', 'memlimiterd': 'org.memwarden.Limiter1'}
    if get_option(daemon)
        daemons += {daemon: bus_name}
    endif
endforeach

libsystemd = dependency('libsystemd', version: '>= 249')
threads = dependency('threads')

subdir('libmemcommon')
foreach daemon, bus_name : daemons
    subdir(daemon)
endforeach
subdir('memctl')
subdir('dbus-interfaces')
subdir('systemd-units')
install_data('selinux/memwarden.fc', 'selinux/memwarden.if', 'selinux/memwarden.te',
             install_dir: pkgdatadir / 'selinux', install_tag: 'doc')
if get_option('man')
    subdir('man')
endif
if not get_option('tests').disabled()
    subdir('tests')
endif
