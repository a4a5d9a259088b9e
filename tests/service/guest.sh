#!/usr/bin/env bash
# Usage: guest.sh PACKAGE. Boots a throwaway Debian 12 with no network, where in_guest.sh installs the package and
# tries the service under real systemd. It needs root, and takes some minutes; `./dev guest` runs it.
set -euo pipefail

package=$(readlink -f "$1")
here=$(dirname "$(readlink -f "$0")")
work=$(mktemp -d /var/tmp/mrbs-guest-XXXXXX)
root=$work/root
trap 'rm -rf --one-file-system "$work"' EXIT

# The guest cannot fetch anything, so the package's dependencies go in beforehand. MRBS_MIRROR may name a mirror.
make_system() {
    debootstrap --variant=minbase bookworm "$root" ${MRBS_MIRROR:+"$MRBS_MIRROR"}
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get -y --no-install-recommends satisfy \
        "systemd-sysv, udev, kmod, iproute2, linux-image-cloud-amd64, $(dpkg-deb -f "$package" Depends)"
    chroot "$root" apt-get clean
}

echo "Building the guest" >&2
if ! make_system >"$work/log" 2>&1; then
    tail -n 20 "$work/log" >&2
    exit 1
fi
cp "$package" "$root/root/mrbs.deb"
cp "$here/in_guest.sh" "$root/root/"
cat >"$root/etc/systemd/system/trial.service" <<'END'
[Unit]
Requires=multi-user.target
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force

[Service]
Type=oneshot
ExecStart=/bin/bash /root/in_guest.sh
StandardOutput=file:/dev/ttyS1
END
mkfs.ext4 -q -d "$root" "$work/disk" 3G >/dev/null

echo "Booting it" >&2
timeout 1500 qemu-system-x86_64 -accel kvm -accel tcg -cpu max -smp 2 -m 2048 -nodefaults -nic none -display none \
    -no-reboot -kernel "$root/vmlinuz" -initrd "$root/initrd.img" -drive "file=$work/disk,format=raw,if=virtio" \
    -append "root=/dev/vda rw console=ttyS0 panic=-1 systemd.unit=trial.service" \
    -serial "file:$work/console" -serial stdio </dev/null | tee "$work/report" || true
if ! grep -qE '^[0-9]+ passed, 0 failed' "$work/report"; then
    echo "The guest's console ended with:" >&2
    tail -n 20 "$work/console" >&2
    exit 1
fi
