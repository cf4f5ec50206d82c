"""Ranks on two hosts, which are network namespaces joined by a virtual cable."""

import subprocess
from pathlib import Path

from cluster_support import PATIENCE, assert_same_as_uninterrupted, namespaces, small_job, until
from support import ENVIRONMENT, MPIRUN

# The addresses exist only inside the two namespaces, which have no other link.
SUBNET = "192.0.2"


def inside(pid):
    return ["nsenter", "--target", str(pid), "--net", "--uts"]


def bytes_received(pid):
    lines = Path(f"/proc/{pid}/net/dev").read_text().splitlines()
    return next(int(line.split(":")[1].split()[0]) for line in lines if "cable:" in line)


def test_a_run_over_tcp_between_two_hosts_gives_the_bits_of_one_rank(qhl):
    words = ["learn", small_job(qhl), *until(20), "--set", "smc.particles=8192"]
    with (
        namespaces("net", "uts", setup="hostname near && ip link set lo up") as near,
        namespaces("net", "uts", setup="hostname far && ip link set lo up") as far,
    ):
        cable = f"ip link add cable type veth peer name cable netns {far}"
        subprocess.run([*inside(near), *cable.split()], check=True)
        for host, pid in enumerate((near, far), start=1):
            connect = f"ip address add {SUBNET}.{host}/24 dev cable && ip link set cable up"
            subprocess.run([*inside(pid), "sh", "-c", connect], check=True)
        # It stands in for ssh, whose arguments are a host and a shell command.
        enter = " ".join(inside(far))
        agent = qhl.folder / qhl.write("agent", f'#!/bin/sh\nshift\nexec {enter} sh -c "$*"\n')
        agent.chmod(0o755)
        over_tcp = {
            "OMPI_MCA_plm": "rsh",
            "OMPI_MCA_plm_rsh_agent": str(agent),
            "OMPI_MCA_btl": "self,tcp",
            "OMPI_MCA_btl_tcp_if_include": "cable",
            "OMPI_MCA_oob_tcp_if_include": "cable",
            # Both hosts would give their first core to their first rank.
            "OMPI_MCA_hwloc_base_binding_policy": "none",
        }
        launcher = [*inside(near), *MPIRUN, "--host", f"{SUBNET}.1,{SUBNET}.2", "-n", "2"]
        subprocess.run(
            [*launcher, *qhl.command(*words, "-o", "result.h5")],
            cwd=qhl.folder,
            env={**ENVIRONMENT, **over_tcp},
            stdin=subprocess.DEVNULL,
            check=True,
            timeout=PATIENCE,
        )
        # At the least, the far half of the particles came over the cable to be written.
        assert bytes_received(near) > 4096 * 3 * 8
    assert_same_as_uninterrupted(qhl, qhl.folder / "result.h5", *words)
