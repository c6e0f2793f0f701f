#!/bin/bash
# What the guest does for shared_bus.rs. Its kernel joins two boards and `bus` into one bus.
set -eu

record() {
    local name=$1 status=0
    shift
    "$HOLDFAST" "$@" --json >"$name.json" 2>"$name.log" || status=$?
    echo "$status" >"$name.status"
}

insmod "/usr/lib/uml/modules/$(uname -r)/kernel/net/can/can-gw.ko"

# Joins the named interfaces. The kernel routes a frame only once, so none goes round.
join() {
    cangw -F
    for from; do
        for to; do
            [[ $from == "$to" ]] || cangw -A -e -s "$from" -d "$to"
        done
    done
}

campaign() {
    local name=$1 model=$2 periods=$3
    record "$name" run "$model.toml" --rig "$model.rig" --out "$name" \
        --stretch "$(<stretch)" --periods "$periods" --shrink 0
}

ip link add bus up type vcan
record discover rig discover resend.toml --wiring shared --out discovered.rig

join bus can1 can2
record ready doctor resend.toml --rig resend.rig
candump -L can2 >candump.log &
witness=$!
campaign resend resend 4
kill $witness
wait $witness || true

join bus can3 can4
campaign unprotected unprotected 2

join bus can3
campaign unwired unprotected 2
