SUMMARY = "Keeps a small device responsive when memory runs short"
DESCRIPTION = "Memwarden brings Android's memory management to systemd. lmkd kills the app that is using up \
memory, pmgd holds named processes to a ceiling, and memlimiterd limits, freezes and reclaims apps."
SECTION = "base"
LICENSE = "Apache-2.0"
LIC_FILES_CHKSUM = "file://LICENSE;md5=3b83ef96387f14655fc854ddc3c6bd57"

PV = "0.3.0"

# Only these are copied from the tree that holds the layer, which may also hold build folders.
MEMWARDEN_TREE_ENTRIES = "LICENSE meson.build meson_options.txt dbus-interfaces libmemcommon \
    lmkd memctl memlimiterd pmgd selinux systemd-units"
FILESEXTRAPATHS:prepend = "${MEMWARDEN_TREE}:"

# A URL for BitBake's git fetcher, to build in place of that tree. It needs SRCREV:pn-memwarden.
MEMWARDEN_GIT_URL ??= ""

def memwarden_src_uri(d):
    if d.getVar('MEMWARDEN_GIT_URL'):
        return '${MEMWARDEN_GIT_URL};destsuffix=${BP}'
    return ' '.join('file://%s;subdir=${BP}' % entry for entry in d.getVar('MEMWARDEN_TREE_ENTRIES').split())

SRC_URI = "${@memwarden_src_uri(d)}"

DEPENDS = "systemd"

inherit meson pkgconfig features_check systemd useradd bash-completion

REQUIRED_DISTRO_FEATURES = "systemd"

# x11 and pulse serve only desktop.
PACKAGECONFIG ??= "pmgd memlimiterd desktop \
    ${@bb.utils.contains('DISTRO_FEATURES', 'x11', 'x11', '', d)} \
    ${@bb.utils.contains('DISTRO_FEATURES', 'pulseaudio', 'pulse', '', d)}"
PACKAGECONFIG[pmgd] = "-Dpmgd=true,-Dpmgd=false,json-c"
PACKAGECONFIG[memlimiterd] = "-Dmemlimiterd=true,-Dmemlimiterd=false,libxml2"
PACKAGECONFIG[desktop] = "-Ddesktop=true,-Ddesktop=false"
PACKAGECONFIG[x11] = "-Dx11=enabled,-Dx11=disabled,libxcb"
PACKAGECONFIG[pulse] = "-Dpulse=enabled,-Dpulse=disabled,pulseaudio"
PACKAGECONFIG[bpf] = "-Dbpf=enabled,-Dbpf=disabled,clang-native libbpf"

EXTRA_OEMESON = "-Dman=false -Dtests=disabled \
    -Ddbuspolicydir=${datadir}/dbus-1/system.d \
    -Ddbusservicedir=${datadir}/dbus-1/system-services \
    -Dsystemdsystemunitdir=${systemd_system_unitdir} \
    -Dsysusersdir=${nonarch_libdir}/sysusers.d"

PACKAGE_BEFORE_PN += "${PN}-lmkd ${PN}-pmgd ${PN}-memlimiterd ${PN}-desktop"

FILES:${PN}-lmkd = " \
    ${bindir}/memctl \
    ${sbindir}/lmkd \
    ${datadir}/dbus-1/*/org.memwarden.Lmkd1.* \
    ${datadir}/dbus-1/system.d/org.memwarden.conf \
    ${nonarch_libdir}/sysusers.d/memwarden.conf \
    ${nonarch_libdir}/tmpfiles.d/memwarden.conf \
    ${systemd_unitdir}/catalog/memwarden.catalog \
    ${systemd_system_unitdir}/dbus-org.memwarden.Lmkd1.service \
    ${systemd_system_unitdir}/lmkd* \
    ${systemd_system_unitdir}/*.wants/lmkd* \
    ${systemd_system_unitdir}/memwarden.target \
    ${systemd_system_unitdir}/*.wants/memwarden.target \
"
FILES:${PN}-pmgd = " \
    ${sbindir}/pmgd \
    ${datadir}/dbus-1/*/org.memwarden.Pmgd1.* \
    ${datadir}/memwarden/*.json \
    ${systemd_system_unitdir}/dbus-org.memwarden.Pmgd1.service \
    ${systemd_system_unitdir}/pmgd.service \
    ${systemd_system_unitdir}/*.wants/pmgd.service \
"
FILES:${PN}-memlimiterd = " \
    ${sbindir}/memlimiterd \
    ${datadir}/dbus-1/*/org.memwarden.Limiter1.* \
    ${datadir}/memwarden/heap-profile \
    ${datadir}/memwarden/memory-limiter-config.* \
    ${systemd_system_unitdir}/dbus-org.memwarden.Limiter1.service \
    ${systemd_system_unitdir}/memlimiterd.service \
    ${systemd_system_unitdir}/*.wants/memlimiterd.service \
"
FILES:${PN}-desktop = "${systemd_user_unitdir}"
FILES:${PN}-doc += "${datadir}/memwarden/selinux"

# memwarden itself has no files, and installs every part that was built.
FILES:${PN} = ""
ALLOW_EMPTY:${PN} = "1"
RDEPENDS:${PN} = "${PN}-lmkd ${MEMWARDEN_DAEMON_PACKAGES} \
    ${@bb.utils.contains('PACKAGECONFIG', 'desktop', '${PN}-desktop', '', d)}"
MEMWARDEN_DAEMON_PACKAGES = " \
    ${@bb.utils.contains('PACKAGECONFIG', 'pmgd', '${PN}-pmgd', '', d)} \
    ${@bb.utils.contains('PACKAGECONFIG', 'memlimiterd', '${PN}-memlimiterd', '', d)}"

RDEPENDS:${PN}-lmkd = "systemd"
RDEPENDS:${PN}-pmgd = "${PN}-lmkd (= ${EXTENDPKGV})"
RDEPENDS:${PN}-memlimiterd = "${PN}-lmkd (= ${EXTENDPKGV})"
RDEPENDS:${PN}-desktop = "${PN}-lmkd (= ${EXTENDPKGV})"

# These are loaded with dlopen(), which the scan for shared libraries does not see.
RRECOMMENDS:${PN}-lmkd = "${@bb.utils.contains('PACKAGECONFIG', 'bpf', 'libbpf', '', d)}"
RRECOMMENDS:${PN}-desktop = " \
    ${@bb.utils.contains('PACKAGECONFIG', 'x11', 'libxcb', '', d)} \
    ${@bb.utils.contains('PACKAGECONFIG', 'pulse', 'libpulse', '', d)}"

# Meson's links start the daemons at boot. These lines restart them when a package is installed on the device.
SYSTEMD_PACKAGES = "${PN}-lmkd ${MEMWARDEN_DAEMON_PACKAGES}"
SYSTEMD_SERVICE:${PN}-lmkd = "memwarden.target"
SYSTEMD_SERVICE:${PN}-pmgd = "pmgd.service"
SYSTEMD_SERVICE:${PN}-memlimiterd = "memlimiterd.service"

USERADD_PACKAGES = "${PN}-lmkd"
GROUPADD_PARAM:${PN}-lmkd = "--system memwarden"
