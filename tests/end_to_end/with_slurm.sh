#!/usr/bin/env bash
# Run a command beside a one-node Slurm: with_slurm.sh STATE_FOLDER COMMAND...
# The daemons live in private network, mount, host name and process namespaces, so they end with the command and
# touch nothing of the machine's own Slurm.
set -euo pipefail
if [ $$ -ne 1 ]; then
    exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
state=$1
shift

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm's name lookups want an address besides 127.0.0.1
for folder in /etc/slurm /etc/munge /run /var/log/munge /var/lib/munge; do
    mount -t tmpfs -o mode=755 tmpfs "$folder"
done
mkdir -p /run/munge "$state"/{controller,node}

# srun, inside a job, finds the configuration only in its default place.
cat > /etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$state/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

mungekey --create
munged --force
slurmctld
slurmd
for _ in $(seq 60); do
    [ "$(sinfo --noheader --format=%T)" = idle ] && break
    sleep 1
done
"$@"
