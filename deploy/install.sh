#!/usr/bin/env bash
# Installs or upgrades digesterd from this checkout. It never changes a config or a journal.
set -euo pipefail
shopt -s nullglob
umask 022

usage() {
    cat <<END
Usage: sudo deploy/install.sh [--daq] [--python PATH] [--root DIR]

  --daq          include the NI-DAQmx package; later upgrades keep it
  --python PATH  Python 3.11 or later, outside /home and /root (default: /usr/bin/python3)
  --root DIR     install below DIR, as a trial, and leave this PC's services alone

Packages listed in /etc/digesterd/packages.txt, such as your own drivers, are installed too.
END
}

refuse() {
    echo "install.sh: $*" >&2
    exit 2
}

read_options() {
    root="" python=/usr/bin/python3 extras=""
    while (($#)); do
        case $1 in
        --daq) extras="[daq]" ;;
        --python) [[ ${2:-} ]] || refuse "--python needs a path"; python=$2; shift ;;
        --root) [[ ${2:-} ]] || refuse "--root needs a folder"; root=$(realpath -m -- "$2"); shift ;;
        -h | --help) usage; exit ;;
        *) refuse "unknown option $1; see --help" ;;
        esac
        shift
    done
    root=${root%/}
    home=$root/opt/digesterd
    [[ ! -e $home/current/with-daq ]] || extras="[daq]"
}

check_this_pc() {
    [[ $root ]] || ((EUID == 0)) || refuse "run it with sudo"
    command -v systemd-sysusers >/dev/null || refuse "this PC has no systemd"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        refuse "$python is not Python 3.11 or later; choose one with --python"
    "$python" -c 'import ensurepip' 2>/dev/null ||
        refuse "$python cannot make a virtual environment; install python3-venv"
    local base
    base=$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')
    [[ $root || ! $base =~ ^/(home|root)/ ]] || refuse "the service cannot reach $base; choose another --python"
    python=$base
}

# Each release has an environment of its own, so a daemon that is running never sees a half-made one.
build_release() {
    mkdir -p "$home/releases"
    exec {lock}>"$home/install.lock"
    flock --nonblock "$lock" || refuse "another installation is under way"
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%d-%H%M%S)-XXXX")
    trap 'rm -rf "$release"; echo "Nothing was upgraded." >&2' EXIT
    chmod 755 "$release"
    echo "Installing into $release ..."
    "$python" -m venv "$release"
    (cd "$source" && "$release/bin/python" -m pip install --quiet --disable-pip-version-check \
        --constraint constraints.txt ".$extras")
    [[ ! -e $root/etc/digesterd/packages.txt ]] || "$release/bin/python" -m pip install --quiet \
        --disable-pip-version-check --constraint "$source/constraints.txt" -r "$root/etc/digesterd/packages.txt"
    [[ -z $extras ]] || touch "$release/with-daq"
    "$release/bin/digesterd" --help >/dev/null
}

# A running reactor must not be restarted into a release that refuses its config.
check_configs() {
    local config findings
    for config in "$root"/etc/digesterd/*.toml; do
        # A fault, such as a pump too small for max_feed, does not keep the service from starting.
        findings=$("$release/bin/digesterd" check --no-probe "$config") || [[ $findings == ok* ]] ||
            refuse "this release refuses $config; correct it, or move it out of the folder"
    done
}

make_user_and_folders() {
    local settings=$root/etc/digesterd state=$root/var/lib/digesterd
    install -D -m 644 "$source/deploy/digesterd.sysusers" "$root/etc/sysusers.d/digesterd.conf"
    mkdir -p "$settings" "$state"
    if ((EUID == 0)); then
        systemd-sysusers ${root:+"--root=$root"} digesterd.conf
        local user=digesterd group=digesterd
        [[ -z $root ]] || IFS=: read -r _ _ user group _ < <(grep '^digesterd:' "$root/etc/passwd")
        chown "0:$group" "$settings"
        chown "$user:$group" "$state"
    fi
    chmod 2750 "$settings" # new configs belong to the service's group
    chmod 750 "$state"
    # A config's `state_dir = "state/NAME"` counts from its own folder, and so leads to /var/lib.
    [[ -e $settings/state ]] || ln -sfn "$state" "$settings/state"
}

switch_to_release() {
    install -D -m 644 -t "$root/etc/systemd/system" "$source"/deploy/*.service
    install -D -m 644 -t "$root/etc/udev/rules.d" "$source"/deploy/*.rules
    mkdir -p "$root/usr/local/bin"
    previous=$(readlink "$home/current" || true)
    ln -sfn "$release" "$home/next"
    trap - EXIT
    mv -T "$home/next" "$home/current"
    ln -sfn "$home/current/bin/digesterd" "$root/usr/local/bin/digesterd"
    [[ -z $previous ]] || ln -sfn "$previous" "$home/previous"
}

restart_services() {
    [[ -z $root && -d /run/systemd/system ]] || return 0
    systemctl daemon-reload
    if ! { udevadm control --reload && udevadm trigger --subsystem-match=tty; }; then
        echo "udev did not take the new rule: it will at the next boot." >&2
    fi
    if ! systemctl try-restart 'digesterd@*.service' digesterd-plant.service; then
        echo "A service did not come back. See: journalctl -u 'digesterd*' -e" >&2
        exit 1
    fi
}

remove_old_releases() {
    local old
    for old in "$home"/releases/*; do
        [[ $old == "$release" || $old == "$previous" ]] || rm -rf "$old"
    done
}

source=$(dirname "$(dirname "$(realpath "$0")")")
read_options "$@"
check_this_pc
build_release
check_configs
make_user_and_folders
switch_to_release
restart_services
remove_old_releases
if [[ $previous ]]; then
    echo "Upgraded. The release before is kept as $home/previous."
else
    echo "Installed. Next: sudo digesterd init $root/etc/digesterd/NAME.toml"
fi
