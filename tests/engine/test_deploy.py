"""The files in deploy/, against the schemas of KubeRay and of Ray's launcher, and against each other."""

import json
import re
import shlex
import tomllib
from functools import cache
from importlib import metadata

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement

import sym_dist
from sym_dist.cli import commands
from sym_dist.engine.version import OLDEST_RAY, UNTESTED_RAY
from tests.engine.processes import RAY_RELEASE, ROOT

DEPLOY, KUBERAY = ROOT / "deploy", ROOT.parent / "shared" / "data" / "kuberay"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


def read(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def closed(schema):
    """Kubernetes drops a key that the schema lacks without a word, so here it is an error."""
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


@cache
def kuberay_schema(kind):
    text = (KUBERAY / f"ray.io_{kind.lower()}s.yaml").read_text()
    versions = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]["versions"]
    return closed(next(version for version in versions if version["name"] == "v1")["schema"]["openAPIV3Schema"])


def kubernetes_clusters():
    return [read("raycluster.yaml")["spec"], read("rayjob.yaml")["spec"]["rayClusterSpec"]]


@pytest.mark.skipif(not KUBERAY.exists(), reason="KubeRay's schemas are not here")
@pytest.mark.parametrize("name", ["raycluster.yaml", "rayjob.yaml"])
def test_the_kubernetes_files_fit_kuberays_schemas(name):
    resource = read(name)
    assert resource["apiVersion"] == "ray.io/v1"
    validator = jsonschema.Draft4Validator(kuberay_schema(resource["kind"]))
    validator.validate(resource)
    resource["spec"]["misspelt"] = True
    assert not validator.is_valid(resource)


@pytest.mark.skipif(RAY_RELEASE < (2, 61), reason="the file is for the Ray of the image")
def test_the_launchers_file_fits_rays_schema_and_has_spot_workers():
    schema = json.loads(metadata.distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    cluster = read("aws-spot.yaml")
    jsonschema.validate(cluster, schema)
    assert cluster["available_node_types"]["spot"]["node_config"]["InstanceMarketOptions"] == {"MarketType": "spot"}


def test_the_versions_agree_everywhere():
    pins = dict(re.findall(r"(\w+)(?:\[\w+\])?==([\d.]+)", DOCKERFILE))
    assert f"FROM rayproject/ray:{pins['ray']}-" in DOCKERFILE
    assert {cluster["rayVersion"] for cluster in kubernetes_clusters()} == {pins["ray"]}
    needs = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    ranges = {need.name: need.specifier for need in needs}
    assert all(version in ranges[name] for name, version in pins.items())
    images = {tag for path in DEPLOY.iterdir() for tag in re.findall(r"/sym-dist:(\S+)", path.read_text())}
    assert images == {sym_dist.__version__}


def test_authentication_is_on_and_no_dashboard_is_open():
    for cluster in kubernetes_clusters():
        assert cluster["authOptions"]["mode"] == "token"
        assert (cluster["headGroupSpec"]["serviceType"], cluster["headGroupSpec"]["enableIngress"]) == (
            "ClusterIP",
            False,
        )
    machines = read("aws-spot.yaml")
    assert machines["auth_mode"] == "token"
    assert "--dashboard-host=127.0.0.1" in machines["head_start_ray_commands"][-1]


def test_every_machine_on_aws_logs_in_to_the_images_registry_with_a_role_that_may():
    cluster, text = read("aws-spot.yaml"), (DEPLOY / "aws-spot.yaml").read_text()
    (login,) = cluster["initialization_commands"]
    assert login.endswith(f"--password-stdin {cluster['docker']['image'].partition('/')[0]}")
    assert f"--region {cluster['provider']['region']} " in login
    roles = {
        name: kind["node_config"]["IamInstanceProfile"]["Name"]
        for name, kind in cluster["available_node_types"].items()
    }
    assert re.search(rf"# +{roles['head']} .*\n#.*iam:PassRole on \S+/{roles['spot']}\.", text)


def test_the_range_of_ray_is_the_same_in_the_code_the_manual_and_the_requirements():
    assert f'"ray[default]>={OLDEST_RAY},<{UNTESTED_RAY}"' in (ROOT / "pyproject.toml").read_text()
    assert f"| Ray | {OLDEST_RAY} |" in (ROOT / "docs" / "cluster.md").read_text()


def test_the_rayjobs_entry_point_is_a_command_that_writes_to_a_bucket():
    program, command, *arguments = shlex.split(read("rayjob.yaml")["spec"]["entrypoint"])
    assert program == "sym-dist"
    assert commands.commands[command].make_context(command, arguments).params["out"].startswith("s3://")
