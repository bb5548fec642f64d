#!/usr/bin/env bash
# Builds Quern if need be, and runs a job on several MPI ranks.
set -euo pipefail
root=$(dirname "$(realpath "$0")")

usage() {
  cat <<'END'
Usage: run_cluster.sh [--np N] [--hostfile FILE] JOB [INPUT...] [OPTIONS]

JOB is one of Quern's jobs, or the path of a program written on Quern.
The ranks run on the hosts of FILE, or else of the Slurm allocation, or else here.
Without --np there is one rank for each slot or host, or two on this host alone.

Example: ./run_cluster.sh --hostfile hosts dedup /shared/corpus.jsonl -o /shared/clean
END
}

placement=()
while (($# > 0)); do
  case $1 in
  -h | --help) usage && exit 0 ;;
  --np=* | --hostfile=*) placement+=("$1") && shift ;;
  --np | --hostfile)
    (($# > 1)) || { echo "run_cluster.sh: $1 needs a value" >&2 && exit 2; }
    placement+=("$1=$2") && shift 2
    ;;
  *) break ;;
  esac
done
(($# > 0)) || { usage >&2 && exit 2; }

if [[ $1 == */* ]]; then
  [[ -f $1 && -x $1 ]] || { echo "run_cluster.sh: $1 is not a program" >&2 && exit 2; }
  command=("$1")
  shift
else
  if [[ ! -x $root/build/quern ]] ||
    [[ -n $(find "$root"/{include,engine,jobs} -newer "$root/build/quern" -name '*pp' -print -quit) ]]; then
    "$root/scripts/build.sh" </dev/null >&2
  fi
  command=("$root/build/quern")
fi

# Our options must come after the job's name, but before a `--` that ends its options.
while (($# > 0)) && [[ $1 != -- ]]; do
  [[ $1 =~ ^--(np|hostfile)(=|$) ]] && placed=yes
  command+=("$1")
  shift
done
if ((${#placement[@]} == 0)) && [[ -z ${placed:-} ]]; then
  placement=("--np=${SLURM_JOB_NUM_NODES:-2}")
fi
exec "${command[@]}" "${placement[@]}" "$@"
