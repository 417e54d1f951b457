#!/bin/bash
# Runs one job on a Ray that spans a Slurm allocation, and queues itself again if time runs out. From a shell in which
# `sym-dist` and `ray` are found, on a disk that the nodes share:
#
#   sbatch --nodes 4 --time 8:00:00 deploy/slurm.sh job.yaml --out runs/first
#
# What follows the script's name goes to `sym-dist run`. Give your site's --partition and --account before it.
#
#SBATCH --job-name=sym-dist
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

max_restarts=${SYM_DIST_MAX_RESTARTS:-20}
sym-dist --version

random() { od -An -N"$1" -tx1 /dev/urandom | tr -d ' \n'; }

ends_within() {
  for _ in $(seq "$1"); do
    kill -0 "$2" 2>/dev/null || return 0
    sleep 1
  done
  return 1
}

# The token travels only in the job's environment, which other users cannot read.
RAY_AUTH_TOKEN=$(random 32)
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
if ! ray get-auth-token --help >/dev/null 2>&1; then
  echo "warning: this Ray has no authentication, so whoever reaches these nodes can run code as you. 2.52 has it." >&2
fi

# Ray's sockets need a short path on each node's own disk, and /tmp/ray may be another user's.
RAY_TMPDIR=/tmp/sym-dist-$SLURM_JOB_ID-$(random 4)
export RAY_TMPDIR ray_log=$PWD/slurm-$SLURM_JOB_ID-ray.out

# Starts this machine's node with the cores that Slurm gave, and on ports that no other job holds.
ray_node() {
  mkdir -p -m 700 "$RAY_TMPDIR"
  ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" --num-gpus=0 \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@" >>"$ray_log" 2>&1 &
  local node=$! stopped=false
  trap 'stopped=true' TERM URG
  wait "$node" || true
  $stopped || echo "warning: Ray has ended on $SLURMD_NODENAME; see $ray_log" >&2
  kill "$node" 2>/dev/null || true
  ends_within 10 "$node" || kill -KILL "$node" || true
  rm -rf "$RAY_TMPDIR"
}
export -f ends_within ray_node

out_of_time=false driver= head= step=
trap 'out_of_time=true; kill $driver 2>/dev/null || true' USR1
stop_ray() {
  if [ -n "$step" ]; then
    # A signal to srun would kill the other nodes before they have removed their files. This one reaches every process
    # there, and all but ray_node ignore it.
    scancel --quiet --signal=URG "$SLURM_JOB_ID" || true
    ends_within 15 "$step" || kill "$step" || true
  fi
  kill $head 2>/dev/null || true
  wait || true
  head= step=
}
trap stop_ray EXIT

port=$((20000 + SLURM_JOB_ID % 10000))
while (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; do port=$((port + 1)); done
ray_node --head --port="$port" --include-dashboard=false --disable-usage-stats &
head=$!

# `ray start` writes the head's address here once the head is up.
address_file=$RAY_TMPDIR/ray/ray_current_cluster
until [ -s "$address_file" ]; do
  kill -0 "$head" 2>/dev/null || exit 1
  sleep 0.5
done
address=$(<"$address_file")

# The run begins on this node, and the others get work as they join. It outlives any of them.
others=$((SLURM_JOB_NUM_NODES - 1))
if [ "$others" -gt 0 ]; then
  srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --whole --export=ALL --kill-on-bad-exit=0 \
    --wait=0 bash -c 'ray_node "$@"' ray_node --address="$address" &
  step=$!
fi

status=130
if ! $out_of_time; then
  sym-dist run "$@" --address "$address" &
  driver=$!
  status=0
  wait "$driver" || status=$?
  if $out_of_time; then  # The signal ended that wait. The driver now saves its work and gives up the folder.
    status=0
    wait "$driver" || status=$?
  fi
fi
stop_ray

if $out_of_time && [ "$status" != 0 ]; then
  if [ "${SLURM_RESTART_COUNT:-0}" -lt "$max_restarts" ]; then
    echo "Time is nearly up. The job is queued again, and will resume." >&2
    scontrol requeue "$SLURM_JOB_ID" && exit
  fi
  echo "Time is up, and the job is not queued again. To resume, give the same sbatch command." >&2
fi
exit "$status"
