#!/usr/bin/env bash
# Tries srun and sbatch on a Slurm cluster of four nodes in network namespaces. Needs root, and
# Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
quern=$root/build/quern
hosts=$root/tests/end_to_end/cluster/hosts.sh

if (($# == 0)); then
  folder=$(mktemp -d)
  chmod 755 "$folder"
  "$hosts" "$folder" up &
  network=$!
  trap 'kill -KILL $network; wait $network 2>/dev/null; rm -rf "$folder"' EXIT
  until [[ -e $folder/hostfile ]]; do kill -0 $network && sleep 0.1; done
  "$hosts" "$folder" run "$(realpath "$0")" "$folder"
  exit
fi

folder=$1
cd "$folder"
export SLURM_CONF=$folder/slurm.conf

start_slurm() {
  cat >slurm.conf <<END
ClusterName=trial
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmctldLogFile=$folder/slurmctld.log
SlurmdSpoolDir=$folder/spool-%n
SlurmdLogFile=$folder/slurmd-%n.log
SlurmdPidFile=$folder/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
TmpFS=$folder/local/tmp
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=h[1-4] CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
END
  echo CgroupPlugin=cgroup/v1 >cgroup.conf
  mkdir state
  mungekey --create --keyfile munge.key
  munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munge.pid" --log-file="$folder/munge.log" --seed-file="$folder/munge.seed"
  slurmctld
  for host in h1 h2 h3 h4; do
    "$hosts" "$folder" on "$host" "SLURM_CONF=$SLURM_CONF slurmd"
  done
  for _ in {1..100}; do
    [[ $(sinfo --noheader --states=idle --format=%D) == 4 ]] && return
    sleep 0.2
  done
  tail ./*.log >&2
  return 1
}

failures=0
check() {
  if "${@:2}"; then echo "ok: $1"; else echo "FAILED: $1" && ((++failures)); fi
}

count_matches() {
  timeout 120 "$@" wordcount -q "$root/datasets/notices.txt" --split-size 1K | cmp - counts
}

unwired_srun_is_refused() {
  local status=0
  srun --mpi=none --nodes=4 "$quern" wordcount counts 2>refusal || status=$?
  ((status == 2)) && [[ $(grep -c -- --mpi=pmix refusal) == 1 ]]
}

example_matches() {
  "$quern" dedup -q "$root/datasets/articles.jsonl" -o plain
  QUERN=$quern timeout 120 sbatch --quiet --wait --output=batch.log "$root/examples/dedup.sbatch" \
    "$root/datasets/articles.jsonl" batch || cat batch.log
  diff --recursive --exclude='_report.*' plain batch
}

# The job waits for its input, which comes once a rank is dead.
loss_is_survived() {
  local victim=$1
  {
    until [[ $(pgrep --count --full "^$quern wordcount") == 5 ]]; do sleep 0.1; done
    sleep 2
    pgrep --full "^$quern wordcount" | grep -Fx -f <(ip netns pids "$victim") | xargs kill -KILL
    cat "$root/datasets/notices.txt"
  } | timeout 120 salloc --quiet --no-kill --nodes=4 "$quern" wordcount -q - --np 4 | cmp - counts
}

# srun itself fails then, but the output must be right.
srun_output_outlives() {
  local signal=$1 status=0
  {
    sleep 5
    pgrep --full "^$quern wordcount" | grep -Fx -f <(ip netns pids h3) | xargs kill "-$signal"
    cat "$root/datasets/notices.txt"
  } | timeout 60 srun --mpi=pmix --nodes=4 --input=0 "$quern" wordcount -q - --worker-timeout 3 \
    >survived || status=$?
  echo "srun ended with status $status"
  cmp survived counts
}

start_slurm
"$quern" wordcount -q "$root/datasets/notices.txt" >counts
check "srun --mpi=pmix on four nodes" count_matches srun --mpi=pmix --nodes=4 "$quern"
check "srun without MPI is refused" unwired_srun_is_refused
check "run_cluster.sh in an allocation" count_matches salloc --quiet --nodes=4 "$root/run_cluster.sh"
check "the sbatch example" example_matches
check "a worker is killed in an allocation" loss_is_survived h3
check "rank 0 is killed in an allocation" loss_is_survived h1
check "a worker is stopped under srun" srun_output_outlives STOP
check "a worker is killed under srun" srun_output_outlives KILL
((failures == 0))
