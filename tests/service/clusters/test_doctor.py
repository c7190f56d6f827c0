import json

import pytest

from congruo_service.local.process import LOOPBACK, free_port
from tests.support.deployment import eventually, run_congruo
from tests.support.strict import HAS_POLICY, add_acl, configure, grant_documented_rights


def doctor(deployment, *arguments, user="congruo"):
    """Its exit status, and each check's findings as one text."""
    run = deployment.congruo("doctor", "--json", "--kafka-sasl-username", user, *arguments)
    checks = [json.loads(line) for line in run.stdout.splitlines()]
    assert len(checks) == 5, run.stderr
    findings = {each["check"]: each["findings"] for each in checks}
    assert all(each["remedy"] for found in findings.values() for each in found)
    return run.returncode, {check: " ".join(map(str, found)) for check, found in findings.items()}


def test_it_names_each_missing_right_and_bad_setting_and_passes_the_documented_rights(deployment):
    names = deployment.names
    status, found = doctor(deployment)
    assert status == 2
    assert f"lacks Read, DescribeConfigs on the topics {names.points}" in found["rights"]
    assert f"lacks Read on the groups {names.reader_group}, {names.fold_group}" in found["rights"]
    assert f"lacks Write on the transactional ids {names.fold_group}.*" in found["rights"]

    grant_documented_rights(deployment, "congruo")
    status, found = doctor(deployment, "--replication-factor", 2)
    assert (status, "a worker cannot create" in found["settings"]) == (2, True)
    assert not deployment.cluster.existing([names.points])
    status, found = doctor(deployment, "--create")
    assert (status, found["rights"], found["settings"], found["retention"]) == (0, "", "", "")
    assert "fewer than 3 replicas of every topic" in found["replication"]

    add_acl(deployment, "topic", names.signatures, "literal", "congruo", "write", "deny")
    add_acl(deployment, "group", names.jobs_group, "literal", "congruo", "read", "deny")
    configure(deployment, names.catalog_members, {"cleanup.policy": "delete"})
    configure(deployment, names.points, {"retention.ms": 7_200_000})
    eventually(lambda: deployment.cluster.config(names.points)["retention.ms"] == "7200000")
    status, found = doctor(deployment)
    assert status == 2
    assert f"lacks Write on the topic {names.signatures}" in found["rights"]
    assert f"lacks Read on the group {names.jobs_group}" in found["rights"]
    assert f"{names.catalog_members} has cleanup.policy=delete" in found["settings"]
    assert "keeps events for 2 h" in found["retention"]


@pytest.mark.skipif(not HAS_POLICY, reason="the broker's policy needs javac")
def test_it_foresees_what_a_cluster_forbids(strict, tmp_path):
    with strict.deployment(tmp_path, start="managed") as deployment:
        status, found = doctor(deployment, user="operator")
    assert status == 0
    assert "forbids segment.bytes" in found["settings"]
    assert "only 1 replica" in found["replication"]


def test_with_no_broker_it_checks_nothing_else():
    run = run_congruo("doctor", "--bootstrap-servers", f"{LOOPBACK}:{free_port()}")
    assert run.returncode == 2
    assert "connection: problem" in run.stdout
    assert "CONGRUO_BOOTSTRAP_SERVERS" in run.stdout
    assert "rights: not checked" in run.stdout
