# shellcheck shell=bash disable=SC2034
# The distribution's package archive, for any release and architecture, reached as the host's apt reaches it.
# Sourced, not run.

# shellcheck source=/dev/null
read -r distribution host_release < <(. /etc/os-release && echo "$ID ${VERSION_CODENAME:-sid}")
release=${LAB_RELEASE:-$host_release}
arch=${LAB_ARCH:-amd64}

# Debian's name for the architecture gives the compiler's, QEMU's and that of the usual kernel.
case $arch in
    amd64) triplet=x86_64-linux-gnu machine=x86_64 usual_kernel=linux-image-amd64 ;;
    arm64) triplet=aarch64-linux-gnu machine=aarch64 usual_kernel=linux-image-arm64 ;;
    armhf) triplet=arm-linux-gnueabihf machine=arm usual_kernel=linux-image-armmp ;;
    *) echo "The architecture must be amd64, arm64 or armhf, not $arch." >&2; exit 2 ;;
esac
if [[ $distribution == ubuntu ]]; then usual_kernel=linux-image-generic; fi

if ((EUID == 0)); then
    cache=${LAB_CACHE:-/var/cache/memwarden-lab}
else
    cache=${LAB_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/memwarden-lab}
fi

# write_sources RELEASE DIR: the host's sources, for that release.
write_sources() {
    local file
    for file in /etc/apt/sources.list "/etc/apt/sources.list.d/$distribution.sources"; do
        grep -qsE '^(deb|Types:)' "$file" || continue
        sed "s/\b$host_release\b/$1/g" "$file" >"$2/${file##*/}"
    done
}

# open_archive RELEASE DIR: sets the array `apt_options`. With a state of its own in DIR, apt takes this machine for
# an empty one of that release and of our architecture.
open_archive() {
    mkdir -p "$2"/{lists,archives}/partial "$2/sources"
    touch "$2/status"
    write_sources "$1" "$2/sources"
    apt_options=(-qq -o "APT::Architecture=$arch" -o "APT::Architectures=$arch" -o Debug::NoLocking=true
        -o "APT::Sandbox::User=$(id -un)" -o "Dir::State=$2" -o "Dir::State::status=$2/status" -o "Dir::Cache=$2"
        -o Dir::Etc::SourceList=/dev/null -o "Dir::Etc::SourceParts=$2/sources" -o Acquire::Retries=3)
    # Unstable has no suites for updates and security, so some lists may be missing.
    apt-get "${apt_options[@]}" update 2>"$2/errors" || [[ $(apt-cache "${apt_options[@]}" pkgnames apt) ]] ||
        { cat "$2/errors" >&2; return 1; }
}

# build_once DIR COMMAND...: runs the command unless DIR/ready exists. Other callers wait for it.
build_once() {
    local folder=$1 lock
    [[ ! -f $folder/ready ]] || return 0
    mkdir -p "$folder"
    exec {lock}>"$folder/lock"
    flock -n "$lock" || { echo "waiting for another build of $folder" >&2; flock "$lock"; }
    if [[ ! -f $folder/ready ]]; then
        "${@:2}" >&2
        touch "$folder/ready"
    fi
    exec {lock}>&-
}
