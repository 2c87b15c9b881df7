#!/bin/bash
# One job on many ranks, which requeues itself until it is done:
#     sbatch runs/slurm/mpi.sbatch JOB [options of `latticemc run`]
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

srun latticemc run "$@" &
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
