#!/usr/bin/env bash
# Four test hosts, h1 to h4: network namespaces on a bridge, cut off from every real network. They
# share all files but FOLDER/local, which on host H is FOLDER/disks/H. Needs root.
#
#   hosts.sh FOLDER up               makes the hosts, writes FOLDER/hostfile, and waits to be killed
#   hosts.sh FOLDER run COMMAND...   runs COMMAND on the bridge, with mpirun set up to reach them
#   hosts.sh FOLDER on HOST LINE...  runs a shell line on a host, as ssh would
#   hosts.sh FOLDER kill HOST        kills all that runs on the host, and keeps it down
#   hosts.sh FOLDER cut HOST         cuts its link, and leaves its processes running
set -euo pipefail
self=$(realpath "$0")
folder=$1 action=$2
shift 2

case $action in
up)
  exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc "$self" "$folder" build
  ;;
build)
  hostname head
  mount -t tmpfs tmpfs /run
  mount -t tmpfs tmpfs /dev/shm
  mkdir -p "$folder/local"
  printf '127.0.0.1 localhost\n10.77.0.1 head\n' >"$folder/names"
  ip link set lo up
  ip link add bridge0 up type bridge
  ip address add 10.77.0.1/24 dev bridge0
  for number in 1 2 3 4; do
    host=h$number
    mkdir -p "$folder/disks/$host/tmp"
    ip netns add "$host"
    ip link add "to-$host" up master bridge0 type veth peer name eth0 netns "$host"
    ip -n "$host" address add "10.77.0.1$number/24" dev eth0
    ip -n "$host" link set eth0 up
    ip -n "$host" link set lo up
    echo "10.77.0.1$number $host" >>"$folder/names"
  done
  mount --bind "$folder/names" /etc/hosts
  printf '#!/bin/sh\nexec "%s" "%s" on "$@"\n' "$self" "$folder" >"$folder/agent"
  chmod +x "$folder/agent"
  printf '%s\n' h1 h2 h3 h4 >"$folder/hostfile"
  # As process 1 of the namespace, this shell also buries the daemons that end.
  while :; do sleep 3600; done
  ;;
run)
  # The oldest match is unshare, whose child is inside.
  outer=$(pgrep --oldest --full "$self $folder build")
  inside=$(pgrep --parent "$outer")
  export OMPI_MCA_plm_rsh_agent=$folder/agent
  exec nsenter --target "$inside" --net --mount --uts --pid --wdns="$PWD" "$@"
  ;;
on)
  host=$1
  shift
  if [[ ! -e /run/netns/$host || -e $folder/disks/$host.down ]]; then
    echo "ssh: connect to host $host port 22: No route to host" >&2
    exit 255
  fi
  exec ip netns exec "$host" unshare --uts --mount env -i PATH="$PATH" HOME=/ \
    TMPDIR="$folder/local/tmp" sh -c \
    "hostname $host && mount --bind '$folder/disks/$host' '$folder/local' && cd && $*"
  ;;
kill | cut)
  touch "$folder/disks/$1.down"
  "$self" "$folder" run ip link set "to-$1" down
  if [[ $action == kill ]]; then
    "$self" "$folder" run sh -c "ip netns pids $1 | xargs -r kill -KILL"
  fi
  ;;
*)
  echo "unknown action: $action" >&2
  exit 2
  ;;
esac
