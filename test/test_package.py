"""What is shipped: the wheel, the example files, and the pages that must agree with the code."""

import ast
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from truth import ROOT, SOURCE, TETRA, at_microphones, bursts, write_wav

from geotde_ros.ros.node_settings import ALL_SETTINGS, reference_table


def test_the_installed_package_works_outside_the_checkout(tmp_path):
    pytest.importorskip("setuptools", minversion="70.1", reason="builds wheels by itself from 70.1")
    ignored = shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info")
    source, target = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored), tmp_path / "site"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", target, source], check=True, capture_output=True)
    shutil.rmtree(source)
    wav = write_wav(tmp_path / "a.wav", at_microphones(bursts(0.3), TETRA, SOURCE))
    command = [target / "bin" / "geotde", "locate", wav, "--format", "jsonl", "--array"]
    command += [target / "share" / "geotde_ros" / "config" / "tetrahedron.urdf"]
    environment = {**os.environ, "PYTHONPATH": str(target)}
    output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert output.count('"inlier": true') == 3


def test_only_the_ros_folder_imports_ros():
    ros = re.compile(r"rclpy|tf2_ros|launch|\w+_(msgs|interfaces)|ament_\w+")
    for path in (ROOT / "geotde_ros").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) else []
            assert path.parent.name == "ros" or not any(ros.match(name) for name in names), path


def test_the_parameter_file_holds_only_parameters_at_their_defaults():
    text = (ROOT / "config" / "localizer.yaml").read_text("utf-8")
    defaults = {each.name: each.default for each in ALL_SETTINGS}
    assert yaml.safe_load(text)["/**"]["ros__parameters"].items() <= defaults.items()
    assert set(re.findall(r"# ([a-z_]+): ", text)) <= set(defaults)


def test_the_reference_lists_the_settings_as_they_are_defined():
    assert reference_table() in (ROOT / "docs" / "reference.md").read_text("utf-8")


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), (page, link)
