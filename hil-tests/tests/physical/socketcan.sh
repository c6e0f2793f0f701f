#!/bin/bash
# What the guest does for socketcan.rs. It only leaves evidence; the verdicts are drawn outside.
# Starting a program stalls the whole guest, so none starts beside a campaign that must be sound.
set -eu

record discover rig discover resend.toml --out discovered.rig
record ready doctor resend.toml --rig resend.rig

candump -L can1 can2 >candump.log &
witness=$!
campaign resend resend 4 -v
kill $witness
wait $witness || true

campaign unprotected unprotected 2 -vv

echo 20000 >/proc/sys/net/core/rmem_max
campaign down resend 20 &
down=$!
# A sends `m` once a period. The first may be left from the run before.
candump -n 3 -T 60000 can1,100:7FF >/dev/null
# Error frames, which reach only a socket that has asked for them, and more than it can hold.
kill -STOP "$(<down.pid)"
for _ in {1..300}; do echo '(0.000000) can2 20000020#0000000000000000'; done | canplayer -t
kill -CONT "$(<down.pid)"
record busy doctor --rig spare.rig
ip link set can2 down
wait $down

record still-down run resend.toml --rig resend.rig --out still-down
ip link set can1 down
ip link set can1 txqueuelen 10 up type can bitrate 125000
record unready doctor resend.toml --rig resend.rig
record weak doctor --rig resend.rig

ip link add vcan0 up type vcan
sed s/can1/vcan0/ resend.rig >virtual.rig
record virtual doctor resend.toml --rig virtual.rig
