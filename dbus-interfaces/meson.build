dbus = dependency('dbus-1', required: false)
policydir = get_option('dbuspolicydir')
if policydir == ''
    policydir = datadir / 'dbus-1/system.d'
endif
servicedir = get_option('dbusservicedir')
if servicedir == ''
    servicedir = dbus.get_variable(pkgconfig: 'system_bus_services_dir',
                                   default_value: datadir / 'dbus-1/system-services')
endif

install_data('org.memwarden.conf', install_dir: policydir, install_tag: 'lmkd')
foreach daemon, bus_name : daemons
    install_data(bus_name + '.xml', install_dir: datadir / 'dbus-1/interfaces', install_tag: daemon)
    configure_file(input: 'activation.service.in', output: bus_name + '.service',
                   configuration: {'BUS_NAME': bus_name}, install_dir: servicedir, install_tag: daemon)
endforeach
