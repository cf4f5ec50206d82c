#!/bin/bash
# Runs qhl, checkpoints before the time limit, and requeues itself until the run has finished.
#
#   sbatch jobs/slurm/run.sbatch learn job.toml -o result.h5
#
# The arguments are qhl's; --resume is added. In a job array, %a in them is the task's index.
#
#SBATCH --job-name=qhl
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --time=04:00:00
# The warning must leave time for one step of the run and one checkpoint. It goes to this shell
# alone (B:), because it would end the daemons that mpirun starts as a job step.
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

warned=0
trap 'warned=1' USR1

# Your site: load the modules that qhl was built with, and name the program and its launcher.
# module load gcc openmpi hdf5
program=${QHL:-build/qhl}
read -ra launcher <<< "${QHL_LAUNCHER:-srun --kill-on-bad-exit --mpi=pmix}" # or: mpirun
most_restarts=${QHL_MOST_RESTARTS:-100}

job=$SLURM_JOB_ID
arguments=("$@")
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  # One task's own id is also the id of the whole array.
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  arguments=("${@//%a/$SLURM_ARRAY_TASK_ID}")
fi
if [[ ${1:-} != merge ]]; then arguments+=(--resume); fi

# A shell handles a signal at once only while it is in `wait`, which then returns early.
"${launcher[@]}" "$program" "${arguments[@]}" &
child=$!
trap 'warned=1; kill -USR1 "$child" 2> /dev/null' USR1
if ((warned)); then kill -USR1 "$child"; fi
while kill -0 "$child" 2> /dev/null; do wait "$child"; done
wait "$child"
status=$?

# A warning that comes while the ranks are starting kills them, and leaves the checkpoint as it was.
if ((warned && status > 128)); then status=75; fi
((status == 75)) || exit "$status"

# Cancelling a job also makes qhl checkpoint and exit 75.
[[ $(squeue --noheader --jobs "$job" --format %T) =~ CANCELLED|COMPLETING ]] && exit 75
if ((${SLURM_RESTART_COUNT:-0} >= most_restarts)); then
  echo "Not finished after $most_restarts restarts; submit the job again to continue." >&2
  exit 75
fi
echo "Requeueing job $job." >&2
scontrol requeue "$job"
exit 75
