#!/usr/bin/env bash
# A barycenter that survives time limits and pre-emption: it saves, requeues itself and resumes.
#   sbatch configs/slurm.sbatch configs/fashion-mnist.toml fashion.h5
# Adapt the resources and the launcher to your site.
#SBATCH --job-name=wbary
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Without a "B:" prefix the signal goes to the ranks, two minutes before the limit.
#SBATCH --signal=USR1@120
set -u

config=$1
output=$2
checkpoint=$output.checkpoint
resume=()
[[ -e $checkpoint ]] && resume=(--resume "$checkpoint")

# Pre-emption sends SIGTERM to this shell too; it must live until the ranks have saved.
trap : TERM
srun --mpi=pmix wbary barycenter --config "$config" -o "$output" \
  --checkpoint "$checkpoint" --checkpoint-every 600 "${resume[@]}"
code=$?

# An interrupted run writes beside a finished result, so look at the newest of them.
latest=$output
for beside in "${output%.*}".interrupted*; do
  [[ $beside -nt $latest && $beside == *".${output##*.}" ]] && latest=$beside
done

if ((code == 0)); then
  rm -f "$checkpoint"
elif ((code == 3)) && wbary inspect "$latest" --json | grep -q '"status": "interrupted"'; then
  # scancel interrupts the run too, but leaves the job complete, and then this does nothing.
  scontrol requeue Incomplete "$SLURM_JOB_ID"
fi
exit "$code"
