# For the bbappend of any kernel recipe that merges configuration fragments.
FILESEXTRAPATHS:prepend := "${THISDIR}/files:"
SRC_URI:append = " file://memwarden.cfg"
