#!/bin/bash
# Runs a command beside two private Slurm clusters, and then stops them.
#
# `kugel` has the nodes node1 and node2, and `other` has node3. They share an accounting database, in
# which the QOS `few` allows two submitted jobs. They have their own key, configuration and state, and
# share nothing with an installed Slurm. Each node has a network namespace of its own, joined to that
# of the controllers and the command, and none of those leads anywhere else.
set -euo pipefail

if [ $# -eq 0 ] || [ "$(id -u)" -ne 0 ]; then
    echo "Usage, as root, which slurmd needs: $0 COMMAND [ARGUMENT...]" >&2
    exit 2
fi
PATH=$PATH:/usr/sbin

if [ "$1" != --inside ]; then
    if ! hash slurmctld slurmd slurmdbd sbatch munged mariadbd bindfs ip 2>/dev/null; then
        echo "Installing Slurm. Debian starts a munge service, which Kugel does not use." >&2
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -q --yes --no-remove --no-install-recommends \
            slurmctld slurmd slurmdbd slurm-client munge mariadb-server-core mariadb-client-core \
            bindfs iproute2
    fi
    exec unshare --net --uts --mount "$0" --inside "$@"
fi
shift

if [ "$(ip -oneline address | wc -l)" -ne 0 ]; then
    echo "This is not a fresh network namespace." >&2
    exit 1
fi

folder=$(mktemp -d /tmp/kugel-slurm.XXXXXX)
daemons=()
stop() {
    set +e
    if [ -n "${KUGEL_TEST_SLURM:-}" ]; then
        scancel --clusters=all --user=root
        await is_empty
    fi
    for id in "${daemons[@]}"; do
        kill "$id"
        wait "$id"
    done
    rm -rf "$folder"
}
trap stop EXIT
# start NAME COMMAND...: in a session of its own, so that Ctrl-C leaves it there to cancel the jobs.
start() {
    setsid "${@:2}" >"$folder/$1.out" 2>&1 &
    daemons=("$!" "${daemons[@]}")
}
await() {
    for _ in $(seq 300); do
        if "$@" >/dev/null 2>&1; then return; fi
        sleep 0.2
    done
    tail -n 20 "$folder"/*.out >&2
    echo "Gave up waiting for: $*" >&2
    return 1
}
is_idle() { [ "$(sinfo --clusters=all --noheader --Node --format=%T | grep -cx idle)" -eq 3 ]; }
is_empty() { ! squeue --clusters=all --noheader --format=job | grep -x job; }

# The addresses are those that RFC 5737 keeps for examples.
network=192.0.2
hostname head
mkdir -p /run/netns
mount -t tmpfs netns /run/netns
printf '%s\n' "127.0.0.1 localhost" "$network.10 head" "$network."{1\ node1,2\ node2,3\ node3} >"$folder/hosts"
mount --bind "$folder/hosts" /etc/hosts
ip link set lo up
ip link add hub up type bridge
ip address add "$network.10/24" dev hub
for number in 1 2 3; do
    ip netns add "node$number"
    ip link add "to$number" up master hub type veth peer name eth0 netns "node$number"
    ip -netns "node$number" address add "$network.$number/24" dev eth0
    ip -netns "node$number" link set eth0 up
    ip -netns "node$number" link set lo up
done

chmod 755 "$folder"
mkdir -m 700 "$folder"/{munge,database}
mungekey --create --keyfile="$folder/munge/key"
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SCANCEL_@}"
# configure CLUSTER PORT NODES
configure() {
    mkdir -m 700 "$folder/$1"
    cat >"$folder/$1.conf" <<END
ClusterName=$1
SlurmctldHost=head
SlurmctldPort=$2
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=head
AccountingStoragePass=$folder/munge.socket
AccountingStorageEnforce=limits,qos
StateSaveLocation=$folder/$1
SlurmdSpoolDir=$folder/%n
SlurmctldPidFile=$folder/$1.pid
SlurmdPidFile=$folder/%n.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MaxArraySize=${MAX_ARRAY_SIZE:-1001}
NodeName=$3 CPUs=$((($(nproc) + 1) / 2)) RealMemory=16384
PartitionName=test Nodes=ALL Default=YES State=UP
END
}
configure kugel 16817 'node[1-2]'
configure other 16818 node3
export SLURM_CONF=$folder/kugel.conf
install -m 600 /dev/stdin "$folder/slurmdbd.conf" <<END
DbdHost=head
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
PidFile=$folder/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
END

start munged munged --foreground --origin=127.0.0.1 --socket="$folder/munge.socket" \
    --key-file="$folder/munge/key" --pid-file="$folder/munge/pid" --seed-file="$folder/munge/seed"
database=(--no-defaults --user=root --datadir="$folder/database")
mariadb-install-db "${database[@]}" --force >"$folder/install.out" 2>&1
start mariadbd mariadbd "${database[@]}" --socket="$folder/database.socket" \
    --bind-address=127.0.0.1 --skip-grant-tables
await test -S "$folder/munge.socket" -a -S "$folder/database.socket"
start slurmdbd slurmdbd -D
await sacctmgr --immediate add qos few MaxSubmitJobsPerUser=2
for cluster in kugel other; do
    sacctmgr --immediate add cluster "$cluster" QosLevel=normal,few DefaultQOS=normal >/dev/null
    start "$cluster" env SLURM_CONF="$folder/$cluster.conf" slurmctld -D
done
for node in kugel/node1 kugel/node2 other/node3; do
    start "${node#*/}" env SLURM_CONF="$folder/${node%/*}.conf" \
        nsenter --net="/run/netns/${node#*/}" slurmd -D -N "${node#*/}"
done
await is_idle
export KUGEL_TEST_SLURM=$folder
"$@"
