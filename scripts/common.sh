# shellcheck shell=bash disable=SC2034
# What the scripts share: the packages that each job needs, and installing them. Sourced, not run.

ROOT=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/..")
BUILD=$(realpath -m "${MEMWARDEN_BUILD:-$ROOT/build}")
export MEMWARDEN_BUILD=$BUILD

BUILD_PACKAGES=(meson ninja-build pkgconf gcc libc6-dev libsystemd-dev systemd libdbus-1-dev libjson-c-dev
    libxml2-dev check libbpf-dev clang dbus-daemon libxml2-utils lowdown libxcb1-dev libpulse-dev)
LAB_PACKAGES=(qemu-system-x86 mmdebstrap e2fsprogs xz-utils zstd cpio kmod python3)
ARM_PACKAGES=(gcc-{aarch64-linux-gnu,arm-linux-gnueabihf} libc6-dev-{arm64,armhf}-cross qemu-user-static
    qemu-system-arm)
FUZZ_PACKAGES=(libclang-rt-dev)
LINT_PACKAGES=(clang-format clang-tidy musl-tools shellcheck flake8 mypy git)

# A runner's last line, as an extended regular expression. Its groups 1, 2 and 4 are the numbers.
TOTALS='^([0-9]+) passed, ([0-9]+) failed(, ([0-9]+) skipped)?$'

# The line before it starts with this, and ends with a number.
RETRIES="Guests retried for the emulator's int3: "

passed=0 failed=0 skipped=0 retries=0

# add_totals FILE STATUS: adds the totals that FILE ends with. A failure that they omit counts as one.
add_totals() {
    local ok=0 bad=0
    if [[ $(tail -n 1 "$1") =~ $TOTALS ]]; then
        ok=${BASH_REMATCH[1]} bad=${BASH_REMATCH[2]} skipped=$((skipped + ${BASH_REMATCH[4]:-0}))
    fi
    if (($2 != 0 && bad == 0)); then bad=1; fi
    passed=$((passed + ok)) failed=$((failed + bad))
    retries=$((retries + $(sed -n "s/^$RETRIES//p" "$1" | tail -n 1 | grep . || echo 0)))
}

print_totals() {
    echo "$RETRIES$retries"
    printf '%d passed, %d failed' "$passed" "$failed"
    if ((skipped)); then echo ", $skipped skipped"; else echo; fi
}

heading() { printf '\n== %s\n' "$*"; }

is_installed() { dpkg-query -Wf '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed; }

# install_packages NAME...: installs those that are missing, through sudo unless we are root.
install_packages() {
    local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300)
    if ! command -v dpkg-query >/dev/null; then
        echo "This needs Debian or Ubuntu, with these packages: $*" >&2
        return 1
    fi
    for package; do is_installed "$package" || missing+=("$package"); done
    ((${#missing[@]})) || return 0
    heading "Installing ${missing[*]}"
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update || echo "Some package lists are stale; trying with those at hand." >&2
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

# configure DIR [OPTION]...: sets a build folder up as the checks want it. Quiet unless it fails.
configure() {
    local folder=$1 output options=(--prefix=/usr --werror -Dbpf=enabled "${@:2}")
    [[ -f $folder/build.ninja ]] && options+=(--reconfigure)
    output=$(meson setup "${options[@]}" "$folder" "$ROOT" 2>&1) || { echo "$output" >&2; return 1; }
}

# link_headers_for_musl DIR: musl-gcc sees only musl's headers. This links those that suit any C library into DIR.
link_headers_for_musl() {
    mkdir -p "$1"
    ln -sf /usr/include/{linux,asm-generic,"$(uname -m)-linux-gnu/asm",bpf,xcb,pulse} "$1"
}
