################################################################################
#
# memwarden
#
################################################################################

ifeq ($(call qstrip,$(BR2_PACKAGE_MEMWARDEN_GIT_URL)),)
MEMWARDEN_SITE = $(BR2_EXTERNAL_MEMWARDEN_PATH)/../..
MEMWARDEN_SITE_METHOD = local
else
MEMWARDEN_VERSION = $(call qstrip,$(BR2_PACKAGE_MEMWARDEN_GIT_VERSION))
MEMWARDEN_SITE = $(call qstrip,$(BR2_PACKAGE_MEMWARDEN_GIT_URL))
MEMWARDEN_SITE_METHOD = git
ifeq ($(BR_BUILDING):$(MEMWARDEN_VERSION),y:)
$(error BR2_PACKAGE_MEMWARDEN_GIT_URL needs a commit or tag in BR2_PACKAGE_MEMWARDEN_GIT_VERSION)
endif
endif

MEMWARDEN_LICENSE = Apache-2.0
MEMWARDEN_LICENSE_FILES = LICENSE
MEMWARDEN_DEPENDENCIES = host-pkgconf systemd

# Only these are copied from a local tree, which may also hold build folders.
MEMWARDEN_TREE_ENTRIES = \
	LICENSE meson.build meson_options.txt dbus-interfaces libmemcommon \
	lmkd memctl memlimiterd pmgd selinux systemd-units
MEMWARDEN_OVERRIDE_SRCDIR_RSYNC_EXCLUSIONS = \
	$(addprefix --include=/,$(MEMWARDEN_TREE_ENTRIES)) --exclude='/*'

MEMWARDEN_CONF_OPTS = \
	-Dbpf=disabled \
	-Dman=false \
	-Dtests=disabled \
	-Ddbuspolicydir=/usr/share/dbus-1/system.d \
	-Ddbusservicedir=/usr/share/dbus-1/system-services \
	-Dsystemdsystemunitdir=/usr/lib/systemd/system \
	-Dsysusersdir=/usr/lib/sysusers.d

ifeq ($(BR2_PACKAGE_MEMWARDEN_PMGD),y)
MEMWARDEN_CONF_OPTS += -Dpmgd=true
MEMWARDEN_DEPENDENCIES += json-c
else
MEMWARDEN_CONF_OPTS += -Dpmgd=false
endif

ifeq ($(BR2_PACKAGE_MEMWARDEN_MEMLIMITERD),y)
MEMWARDEN_CONF_OPTS += -Dmemlimiterd=true
MEMWARDEN_DEPENDENCIES += libxml2
else
MEMWARDEN_CONF_OPTS += -Dmemlimiterd=false
endif

ifeq ($(BR2_PACKAGE_MEMWARDEN_DESKTOP),y)
MEMWARDEN_CONF_OPTS += -Ddesktop=true
else
MEMWARDEN_CONF_OPTS += -Ddesktop=false
endif

ifeq ($(BR2_PACKAGE_MEMWARDEN_DESKTOP)$(BR2_PACKAGE_LIBXCB),yy)
MEMWARDEN_CONF_OPTS += -Dx11=enabled
MEMWARDEN_DEPENDENCIES += libxcb
else
MEMWARDEN_CONF_OPTS += -Dx11=disabled
endif

ifeq ($(BR2_PACKAGE_MEMWARDEN_DESKTOP)$(BR2_PACKAGE_PULSEAUDIO),yy)
MEMWARDEN_CONF_OPTS += -Dpulse=enabled
MEMWARDEN_DEPENDENCIES += pulseaudio
else
MEMWARDEN_CONF_OPTS += -Dpulse=disabled
endif

# The group is made with the image, since /etc may be read-only on the device.
define MEMWARDEN_USERS
	- - memwarden -1 * - - -
endef

$(eval $(meson-package))
