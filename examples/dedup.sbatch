#!/usr/bin/env bash
# Removes near-duplicates on a Slurm cluster:
#
#   sbatch examples/dedup.sbatch /shared/corpus /shared/clean
#
# If the time runs out, submit it again with --resume at the end.
#
#SBATCH --job-name=quern-dedup
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=2:00:00
# Keep the allocation when a node fails, since Quern goes on without it.
#SBATCH --no-kill
# Stop in good order a minute before the limit.
#SBATCH --signal=B:TERM@60

input=$1 output=$2
shift 2

# One rank a node, which uses all of the node's cores. `exec` lets the signal reach Quern.
exec "${QUERN:-quern}" dedup "$input" -o "$output" --np "$SLURM_JOB_NUM_NODES" "$@"
