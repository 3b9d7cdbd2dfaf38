# Adding the layer changes no kernel until the configuration asks for it.
require ${@'memwarden.inc' if bb.utils.to_boolean(d.getVar('MEMWARDEN_KERNEL')) else ''}
