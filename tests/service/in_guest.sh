#!/bin/bash
# Runs as root inside the guest that guest.sh boots.
set -u
export PATH=/usr/sbin:/usr/bin:/sbin:/bin SYSTEMD_PAGER='' SYSTEMD_COLORS=0
passed=0
failed=0
unit=mrbsd

# check DESCRIPTION COMMAND...
check() {
    if "${@:2}" >/tmp/output 2>&1; then
        echo "ok: $1"
        passed=$((passed + 1))
    else
        echo "FAILED: $1"
        cat /tmp/output
        failed=$((failed + 1))
    fi
}

fails() {
    ! "$@"
}

# An emulated processor is slow.
soon() {
    for _ in $(seq 120); do
        "$@" && return 0
        sleep 2
    done
    return 1
}

# has UNIT PROPERTY=VALUE
has() {
    systemctl show "$1" -p "${2%%=*}" | grep -E "^$2"
}

main_pid() {
    systemctl show --value -p MainPID "$unit"
}

process_has() {
    grep -E "$1" "/proc/$(main_pid)/status"
}

has_real_time_thread() {
    grep -qE '^policy +: +1$' "/proc/$(main_pid)"/task/*/sched
}

in_sandbox() {
    nsenter --mount --target "$(main_pid)" "$@"
}

logged() {
    journalctl -u mrbsd | grep "$1"
}

check "the package installs" dpkg -i /root/mrbs.deb
check "installing it starts nothing" fails systemctl is-active mrbsd
check "the unit becomes active" systemctl start mrbsd
check "the demo's three stations attach" soon has mrbsd 'StatusText=.*3 attached'
check "it runs as its own user" process_has "^Uid:\s+$(id -u mrbs)\s"
check "its only capability is CAP_NET_ADMIN" process_has '^CapEff:\s+0+1000$'
check "its system calls are filtered" process_has '^Seccomp:\s+2$'
check "its /etc is read-only, even to root" fails in_sandbox touch /etc/mrbs/probe
check "it can write captures" mrbsctl capture start /var/lib/mrbs/trial.pcapng
useradd -G mrbs member && useradd stranger
check "a member of its group can use mrbsctl" runuser -u member -- mrbsctl stations
check "another user cannot" fails runuser -u stranger -- mrbsctl stations
systemctl status mrbsd
mrbsctl stations
systemd-analyze security mrbsd | tail -n 1

first=$(main_pid)
echo 'log = { level = "loud"; };' >>/etc/mrbs/mrbsd.conf
check "reloading a bad file fails" fails systemctl reload mrbsd
sed -i 's/"loud"/"debug"/' /etc/mrbs/mrbsd.conf
check "reloading a good one succeeds" systemctl reload mrbsd
check "the reload is applied" soon logged 'applied: log.level'
check "the same process still runs" has mrbsd "MainPID=$first$"

kill -STOP "$first"
check "the watchdog notices a hang" soon logged 'Watchdog timeout'
kill -CONT "$first" 2>/dev/null
check "the unit restarts" soon has mrbsd 'NRestarts=1'
check "and is active again" soon has mrbsd 'ActiveState=active'
check "it stops cleanly" systemctl stop mrbsd
check "with success" has mrbsd 'Result=success'

echo 'harq = { tproc = 9; };' >/etc/mrbs/bad.conf
check "a bad configuration does not start" fails systemctl start mrbsd@bad
sleep 8
check "and is not tried again" has mrbsd@bad 'ActiveState=failed'

# The virtual air waits for the daemon. A recording of silence, replayed by the clock, needs real time as a USRP does.
truncate -s 16G /var/lib/mrbs/silence.sigmf-data
cat >/var/lib/mrbs/silence.sigmf-meta <<'END'
{ "global": { "core:version": "1.0.0", "core:datatype": "ci16_le", "core:sample_rate": 5600000 },
  "captures": [ { "core:sample_start": 0 } ], "annotations": [] }
END
cat >/etc/mrbs/north.conf <<'END'
station = { name = "north"; };
cell = { bandwidth = "5 MHz"; };
radio = { driver = "file"; file = "/var/lib/mrbs/silence"; lockstep = "off"; };
threads = { cpus = [1]; };
security = { mode = "encrypt"; };
net = { tun = "mrbs0"; addresses = ["10.16.0.1/24"]; };
END
check "root adds a key" mrbsctl key add ms1
check "an instance reads it and starts" systemctl start mrbsd@north
unit=mrbsd@north
check "the instance has real-time threads" has_real_time_thread
check "the instance has locked memory" process_has '^VmLck:\s+[1-9]'
check "the instance has made its interface" ip route get 10.16.0.2 oif mrbs0
check "mrbsctl finds the instance" mrbsctl status --station north
check "the package can be purged" dpkg --purge mrbs
check "which stops the instance" fails systemctl is-active mrbsd@north

((failed == 0)) || journalctl -u 'mrbsd*' -n 60
echo "$passed passed, $failed failed"
