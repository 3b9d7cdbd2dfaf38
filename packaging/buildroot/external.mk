include $(BR2_EXTERNAL_MEMWARDEN_PATH)/package/memwarden/memwarden.mk
