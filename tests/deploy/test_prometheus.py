import json
import math
import re
import shutil
from contextlib import closing
from http.client import HTTPConnection
from itertools import count
from urllib.parse import urlencode

import pytest
import yaml

from congruo_service.local.process import LOOPBACK, Child, free_port
from tests.support import catalog
from tests.support.data import ROOT
from tests.support.deployment import eventually

DEPLOY = ROOT / "deploy"


@pytest.mark.skipif(not shutil.which("prometheus"), reason="needs Debian's package prometheus")
def test_every_query_of_the_dashboard_has_data_from_a_loaded_worker(deployment, tmp_path):
    worker = deployment.worker(wait=False, **catalog.WITH_CATALOG)
    evaluate = _prometheus(deployment, tmp_path, worker.port)
    worker.wait_until(worker.is_ready)
    # With unlimited retention, the margin would be infinite.
    deployment.configure(deployment.names.points, {"retention.ms": "3600000"})
    client, producer, rounds = deployment.client(), deployment.producer(), count()
    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel.get("targets", ())]
    alerts = (DEPLOY / "prometheus/alerts.yml").read_text()
    queries += re.findall(r"congruo_\w+", alerts)
    moving = ["matches_total", "dead_letters_total", "replayed_records_total", "catalog_classes"]
    moving += ["state_bytes", "state_rows", "signatures_total", "ready", "fold_partitions"]
    queries += [f"congruo_{name} > 0" for name in moving]

    def add_load_and_find_data():
        name = f"set {next(rounds)}"
        client.insert(name, [(x, x * x % 97) for x in range(300)])
        client.compare(name, "set 0")
        producer.produce(deployment.names.points, b"not an event", b"spoilt")
        producer.flush()
        queries[:] = [query for query in queries if not evaluate(query)]
        return not queries

    assert len(queries) > 30
    assert evaluate("congruo_no_such_metric") == []
    try:
        eventually(add_load_and_find_data, timeout=120)
    finally:
        print("without data:", queries)


def test_the_lag_counts_what_an_open_transaction_holds_back(deployment):
    worker = deployment.worker(roles="fold")
    assert catalog.metric(worker, "congruo_fold_lag_offsets") == 0
    producer = deployment.producer(transactional_id=deployment.names.points)
    producer.init_transactions()
    producer.begin_transaction()
    for _ in range(5):
        producer.produce(deployment.names.points, b'{"op":"insert","point":[1,2]}', b"held")
    producer.flush()
    eventually(lambda: catalog.metric(worker, "congruo_fold_lag_offsets") == 5)
    producer.commit_transaction()
    eventually(lambda: catalog.metric(worker, "congruo_fold_lag_offsets") == 0)


def _prometheus(deployment, folder, worker_port):
    """Starts one with the shipped configuration, and gives a function for a query's numbers."""
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "1s"
    config["rule_files"] = [str(DEPLOY / "prometheus/alerts.yml")]
    del config["scrape_configs"][1:]  # They would look up the names of Compose's services.
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"{LOOPBACK}:{worker_port}"]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    port = free_port()
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/series"]
    command = ["prometheus", *flags, f"--web.listen-address={LOOPBACK}:{port}"]
    server = Child("Prometheus", command, folder / "prometheus.log")
    deployment.callback(server.stop, patience=0)
    server.wait_until(lambda: "ready to receive web requests" in server.log.read_text())

    def evaluate(query):
        query = query.replace("$instance", ".*").replace("$__rate_interval", "1m")
        with closing(HTTPConnection(LOOPBACK, port, timeout=30)) as connection:
            connection.request("GET", f"/api/v1/query?{urlencode({'query': query})}")
            reply = json.load(connection.getresponse())
        assert reply["status"] == "success", reply
        numbers = [float(series["value"][1]) for series in reply["data"]["result"]]
        return [number for number in numbers if math.isfinite(number)]

    return evaluate
