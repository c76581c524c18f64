"""The Debian package, and what the files for systemd, Docker and Kubernetes ask of the program."""

import json
import os
import re
import subprocess
from pathlib import Path

import yaml

from rig import ENVIRONMENT, FREE_PORTS, ROOT, run, scene, wait_for

DEPLOY = ROOT / "configs" / "deploy"


def test_the_unpacked_package_runs_the_demo_and_has_what_its_unit_names(serve, tmp_path):
    recipe = Path(os.environ.get("TEST_BUILD", ROOT / "build")) / "CPackConfig.cmake"
    subprocess.run(["cpack", "--config", recipe], cwd=tmp_path, check=True)
    (package,) = tmp_path.glob("pelorus_*.deb")
    root = tmp_path / "root"
    subprocess.run(["dpkg-deb", "--extract", package, root], check=True)
    unit = (root / "usr/lib/systemd/system/pelorus.service").read_text()
    program, settings = re.search(r"^ExecStart=/(\S+) serve --config /(\S+)$", unit, re.MULTILINE).groups()
    demo = [root / program, "demo", "--playback", "0", *FREE_PORTS]
    subprocess.run(demo, cwd=root, env=ENVIRONMENT, check=True)

    assert (root / json.loads((root / settings).read_text())["$schema"].lstrip("/")).is_file()
    service = serve("--config", root / settings)
    assert service.ports["bind"] == "127.0.0.1"
    assert run("health", "--http-port", service.ports["http_port"]).returncode == 0


def test_every_variable_is_a_setting():
    settings = json.loads((ROOT / "proto" / "schema" / "settings.schema.json").read_text())["properties"]
    files = [ROOT / "Dockerfile", DEPLOY / "pelorus.service", *DEPLOY.rglob("*.yaml")]
    names = {name.lower() for file in files for name in re.findall(r"PELORUS_(\w+)", file.read_text())}
    assert names - set(settings) == {"array"}  # One of the keys that a header has too.


def test_a_pods_settings_work_and_it_stays_ready_when_full(serve, send):
    deployment = next(yaml.safe_load_all((DEPLOY / "kubernetes" / "pelorus.yaml").read_text()))
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    variables = {entry["name"]: entry.get("value", entry["name"]) for entry in container["env"]}
    del variables["PELORUS_NATS"]  # A name that only the cluster knows.
    service = serve("--max-streams", 1, **variables)
    sender = send(service.client(send_token=variables["PELORUS_SEND_TOKEN"]), "only", scene([(40, 20)]))
    wait_for(lambda: sender.records, "the stream")
    assert "max_streams" in service.fetch("/readyz")
    probes = [container[probe]["httpGet"]["path"] for probe in ("livenessProbe", "readinessProbe")]
    assert [service.fetch(path) for path in probes] == ["ok\n", "ok\n"]
    sender.stop()
    service.stop()
    assert {json.loads(line)["level"] for line in service.log().splitlines()} == {"info"}
