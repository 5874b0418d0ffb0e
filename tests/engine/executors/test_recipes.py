"""The manual's recipes for clusters, on loopback."""

import datetime
import getpass
import os
import re
import shutil
import socket
import subprocess
import textwrap
from pathlib import Path

import pytest
import xarray as xr

import wardcast

pytestmark = pytest.mark.end_to_end

MANUAL = (Path(__file__).parents[3] / "docs/clusters.md").read_text(encoding="utf-8")
SLURM = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={home}
SlurmdSpoolDir={home}
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=all Nodes={host} Default=YES
"""


def recipe(containing):
    blocks = re.findall(r"(?:^    .*\n|^\n(?=    ))+", MANUAL, re.MULTILINE)
    return textwrap.dedent(next(block for block in blocks if containing in block)).strip()


def make_certificate(folder):
    """One that signs itself, and so serves as its own authority."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")]), datetime.timedelta(1)
    unsigned = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    (folder / "ca.pem").write_bytes(unsigned.sign(key, hashes.SHA256()).public_bytes(pem))
    shutil.copy(folder / "ca.pem", folder / "client.pem")
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "client.key").write_bytes(private)


def test_tls(programs, quick, beds, tmp_path):
    make_certificate(tmp_path)
    beds.to_csv(tmp_path / "beds.csv")
    files = {"ca-file": "ca.pem", "cert": "client.pem", "key": "client.key"}
    flags = [f"--tls-{flag}={tmp_path / file}" for flag, file in files.items()]
    programs.scheduler(*flags)
    programs.worker(*flags)
    command = ["-m", "wardcast", "backtest", "beds.csv", "--models=baseline", "--target=hospital", "--horizon=7"]
    command += [
        "--samples=50",
        "--start=2024-02-04",
        "--end=2024-03-03",
        "--out=run",
        f"--scheduler={programs.address}",
    ]
    settings = dict(line.split("=") for line in recipe("REQUIRE_ENCRYPTION").splitlines())
    assert programs.address.startswith("tls://")
    assert programs.start(*command, folder=tmp_path, **settings).wait(300) == 0
    xr.testing.assert_identical(wardcast.open_run(tmp_path / "run").forecasts(), quick().forecasts())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(programs, tmp_path_factory, monkeypatch):
    """A Slurm of its own, with one node."""
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))) or os.getuid():
        pytest.skip("needs munge, slurmctld, slurmd and slurm-client, and the right to start them")
    home, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().split(".")[0]
    (home / "munge.key").write_bytes(os.urandom(128))
    (home / "munge.key").chmod(0o600)
    ports = free_port(), free_port()
    (home / "slurm.conf").write_text(SLURM.format(host=host, ports=ports, user=getpass.getuser(), home=home))
    monkeypatch.setenv("SLURM_CONF", str(home / "slurm.conf"))
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    munge = ["munged", "--foreground", "--force", *(f"--{flag}={home}/munge.{end}" for flag, end in files.items())]
    daemons = [subprocess.Popen(munge)]
    try:
        programs.until((home / "munge.socket").exists, 30)
        daemons += [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
        state = ["sinfo", "--noheader", "--format=%t"]
        programs.until(lambda: subprocess.run(state, capture_output=True, text=True).stdout.strip() == "idle", 90)
        yield
        programs.until(lambda: not subprocess.check_output(["squeue", "--noheader"]), 90)
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()


def test_slurm(slurm, quick, beds, tmp_path, monkeypatch):
    """The recipe as it is printed, but with one small job, on loopback, and with small data."""
    import dask_jobqueue

    def small(cluster_class=dask_jobqueue.SLURMCluster, **given):
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        extra = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        return cluster_class(**given | {"cores": 1}, scheduler_options=loopback, worker_extra_args=extra)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(dask_jobqueue, "SLURMCluster", small)
    text = recipe("SLURMCluster").replace('wardcast.backtest("us",', "quick(workers=None,")
    exec(text, names := {"quick": quick})
    assert list(tmp_path.glob("slurm-*.out"))
    xr.testing.assert_identical(names["run"].forecasts(), quick().forecasts())
