"""The deploy files, checked by the programs that read them. Docker and Grafana themselves are not run."""

import json
import subprocess
from pathlib import Path

import httpx
import pytest
import yaml

from tests.processes import COMMAND, free_port, program, wait_for
from tremorwatch.config.file import load_config
from tremorwatch.config.loaded import LoadedConfig

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


@pytest.mark.parametrize(
    "command",
    [
        "promtool check config deploy/prometheus/prometheus.yml",
        "promtool test rules deploy/prometheus/rules_test.yml",
        "amtool check-config deploy/alertmanager/alertmanager.yml",
        "docker-compose config -q",
    ],
)
def test_the_files_are_valid(command):
    name, *arguments = command.split()
    done = subprocess.run([program(name), *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_pins_its_images_and_publishes_on_loopback_only():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert all(each["image"].count(".") >= 2 and "healthcheck" in each for each in services.values() if "image" in each)
    assert all(port.startswith("127.0.0.1:") for each in services.values() for port in each.get("ports", []))
    assert "ports" not in services["redis"]


def test_the_spurr_example_loads():
    plan = LoadedConfig(load_config(DEPLOY / "spurr.toml", {}))
    warnings = plan.warnings()
    assert (list(plan.channels), warnings) == (["AV.SPCN..BHZ"], [])


@pytest.mark.trial
def test_prometheus_scrapes_the_synthetic_volcano_fires_and_feeds_the_dashboard(processes, tmp_path):
    """With the compose file's own configurations, moved to loopback."""
    seedlink, http, web = free_port(), free_port(), free_port()
    processes.start([*COMMAND, "simulate", "--models", tmp_path / "models", "--port", seedlink]).wait_for_output(
        "Serving"
    )
    for name in "http", "redis":
        (tmp_path / "secrets" / name).mkdir(parents=True)
        (tmp_path / "secrets" / name / "password").write_text(f"{name}-password")
    redis = processes.redis(None, "--requirepass", "redis-password")
    moves = {
        '"simulator:18000"': f'"127.0.0.1:{seedlink}"\nstart = "2025-01-01T02:10:00Z"',  # shortly before the tremor
        'host = "0.0.0.0"': f"port = {http}",
        "redis://redis:6379/0": redis.url,
        "tremorwatch:8080": f"127.0.0.1:{http}",
        '["alertmanager:9093"]': "[]",
        "/secrets/": f"{tmp_path}/secrets/",
        "/models/": f"{tmp_path}/models/",
        '"/history"': f'"{tmp_path}/history"',
        "rules.yml": str(DEPLOY / "prometheus" / "rules.yml"),
        "15s": "1s",
    }
    for source in DEPLOY / "compose.toml", DEPLOY / "prometheus" / "prometheus.yml":
        text = source.read_text()
        for old, new in moves.items():
            text = text.replace(old, new)
        (tmp_path / source.name).write_text(text)
    daemon = processes.daemon(tmp_path / "compose.toml")
    options = (
        f"--config.file={tmp_path}/prometheus.yml",
        f"--storage.tsdb.path={tmp_path}/tsdb",
        f"--web.listen-address=127.0.0.1:{web}",
    )
    prometheus = processes.start([program("prometheus"), *options])

    def answered(expression):
        query = expression.replace("$volcano", ".*").replace("$channel", ".*")
        answer = httpx.get(f"http://127.0.0.1:{web}/api/v1/query", params={"query": query}, trust_env=False)
        return answer.is_success and answer.json()["data"]["result"]

    for name in "VolcanoOutlier", "VolcanoNetwork":
        wait_for(
            lambda name=name: answered(f'ALERTS{{alertname="{name}", alertstate="firing"}}'), explain=prometheus.output
        )
    dashboard = json.loads((DEPLOY / "grafana" / "dashboards" / "tremorwatch.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries += [
        each["query"].removeprefix("label_values(").rpartition(",")[0] for each in dashboard["templating"]["list"]
    ]
    assert len(queries) > 15
    wait_for(lambda: all(map(answered, queries)), explain=lambda: [each for each in queries if not answered(each)])
    assert answered("tremorwatch_volcano_verdict == 2")
    text = daemon.get("/metrics", auth=("", "http-password")).text
    lint = subprocess.run([program("promtool"), "check", "metrics"], input=text, capture_output=True, text=True)
    assert lint.returncode == 0, lint.stdout + lint.stderr
