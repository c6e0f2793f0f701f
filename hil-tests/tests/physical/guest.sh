#!/bin/bash
# The first process of a user-mode Linux guest, which has the SocketCAN stack that the host may
# lack. It makes each of the consoles in $ADAPTERS an interface, runs $WORK/job.sh, and powers off.
set -eu
export PATH=$PATH:/usr/sbin:/sbin TMPDIR=$WORK
trap 'sync; echo o >/proc/sysrq-trigger; sleep 10' EXIT

mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t hostfs none "$WORK" -o "$WORK"
cd "$WORK"

modules=/usr/lib/uml/modules/$(uname -r)/kernel
for module in net/can/{can,can-raw,can-gw} drivers/net/can/{dev/can-dev,slcan/slcan,vcan}; do
    insmod "$modules/$module.ko"
done

for console in ${ADAPTERS//,/ }; do
    slcand -F -o -s6 "/dev/tty$console" "can$console" >/dev/null &
    until ip link set "can$console" txqueuelen 1000 up 2>/dev/null; do sleep 0.1; done
done
for console in ${ADAPTERS//,/ }; do
    until [[ $(<"/sys/class/net/can$console/operstate") != down ]]; do sleep 0.1; done
done

# Runs holdfast, and keeps its answer, its complaints and its exit status under a name.
record() {
    local name=$1 status=0
    shift
    "$HOLDFAST" "$@" --json >"$name.json" 2>"$name.log" &
    echo $! >"$name.pid"
    wait $! || status=$?
    echo "$status" >"$name.status"
}

campaign() {
    local name=$1 model=$2 periods=$3
    shift 3
    record "$name" run "$model.toml" --rig "$model.rig" --out "$name" \
        --stretch "$(<stretch)" --periods "$periods" --shrink 0 "$@"
}

# Makes one bus of the named interfaces. The kernel routes a frame only once, so none goes round.
join() {
    cangw -F
    for from; do
        for to; do
            [[ $from == "$to" ]] || cangw -A -e -s "$from" -d "$to"
        done
    done
}

export -f record campaign join
bash job.sh
touch job.done
