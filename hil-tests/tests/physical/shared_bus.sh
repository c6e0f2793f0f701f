#!/bin/bash
# What the guest does for shared_bus.rs. Its kernel joins two boards and `bus` into one bus.
set -eu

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
