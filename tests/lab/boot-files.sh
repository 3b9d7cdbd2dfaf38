# shellcheck shell=bash
# Makes the two files that QEMU boots from a folder in which a kernel and busybox are unpacked. Sourced, not run.

# An emulated CPU spends seconds unpacking a kernel, so unpack it here if QEMU can boot the result (PVH).
copy_kernel() {
    local root=$1 version=$2 output=$3 packed=$1/boot/vmlinuz-$2 sectors offset length tool
    [[ -f $packed ]] || packed=$root/usr/lib/modules/$version/vmlinuz
    if grep -qsE '^CONFIG_(XEN_)?PVH=y' "$root/boot/config-$version" "$root/usr/lib/modules/$version/config"; then
        # The fields are those of the x86 boot protocol; the payload ends with its unpacked size.
        sectors=$(od -An -tu1 -j $((0x1f1)) -N1 "$packed")
        read -r offset length < <(od -An -tu4 -j $((0x248)) -N8 "$packed")
        dd if="$packed" of="$root/../payload" iflag=skip_bytes,count_bytes bs=1M status=none \
            skip=$(((sectors + 1) * 512 + offset)) count=$((length - 4))
        for tool in xz zstd; do
            if "$tool" -dc <"$root/../payload" >"$output" 2>/dev/null; then return; fi
        done
    fi
    install -m 644 "$packed" "$output"
}

# The overlay is the second disk. If the kernel's argument `modules` names a disk, that holds the kernel's modules.
make_initramfs() {
    local root=$1 version=$2 output=$3 stage=$1/../initramfs module name
    mkdir -p "$stage"/{bin,dev,root,modules}
    touch "$stage/modules/order"
    cp "$(find "$root" -maxdepth 3 -path '*/bin/busybox' -type f -print -quit)" "$stage/bin/"
    { PATH=$PATH:/usr/sbin modprobe -d "$root" -S "$version" -a --show-depends \
        virtio_pci virtio_blk crc32c_generic ext4 2>/dev/null || true; } |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
        while read -r module; do
            name=$(basename "${module%.ko*}").ko
            case $module in
                *.zst) zstd -dc "$module" ;;
                *) xz -dcf "$module" ;;
            esac >"$stage/modules/$name"
            echo "$name" >>"$stage/modules/order"
        done
    cat >"$stage/init" <<'INIT'
#!/bin/busybox sh
/bin/busybox mount -t devtmpfs dev /dev
while read -r module; do /bin/busybox insmod "/modules/$module" 2>/dev/null; done </modules/order
/bin/busybox mount -t ext4 -o noatime /dev/vda /root
/bin/busybox tar -xf /dev/vdb -C /root
if [ "$modules" ]; then
    /bin/busybox mkdir -p /root/usr/lib/modules
    /bin/busybox mount -t ext4 -o ro "$modules" /root/usr/lib/modules
fi
exec /bin/busybox switch_root /root /sbin/init
INIT
    chmod +x "$stage/init"
    (cd "$stage" && find . | cpio --quiet -o -H newc -R 0:0) >"$output"
}

make_boot_files() { # ROOT OUTPUT
    local version
    version=$(basename "$1"/lib/modules/*)
    copy_kernel "$1" "$version" "$2/kernel"
    make_initramfs "$1" "$version" "$2/initramfs"
}
