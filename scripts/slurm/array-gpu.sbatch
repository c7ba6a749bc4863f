#!/usr/bin/env bash
#SBATCH --job-name=nevbatch
#SBATCH --ntasks=1
#SBATCH --gres=gpu:1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --output=nevbatch-%A_%a.log

# One task of the array, on the GPU that Slurm gives it. One core drives the GPU, and the others
# fit the next chunks for it. The arguments are those of nevbatch run.
cores=${SLURM_CPUS_PER_TASK:-1}
nevbatch run --shard auto --device cuda --workers $((cores > 2 ? cores - 1 : cores)) "$@"
status=$?
# Status 3 means that some spectra have no result. The task is done, and a rerun would not help.
exit $((status == 3 ? 0 : status))
