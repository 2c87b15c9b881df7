#!/bin/bash
# A scan as an array, without MPI. Each task takes every Nth point and requeues itself until done:
#     sbatch runs/slurm/array.sbatch JOB [options of `latticemc run`]
#SBATCH --array=0-15
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# To rerun only some tasks of the array, set SHARDS to the original count.
latticemc run "$@" --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}" &
run=$!

# Slurm warns this script two minutes before the end. Pass that on, and wait for the save.
trap 'kill -USR1 $run; interrupted=1' USR1
wait $run
status=$?
if [ -n "$interrupted" ]; then
    wait $run
    status=$?
fi

if [ $status -eq 75 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
