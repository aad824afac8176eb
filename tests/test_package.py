import ast
import os
import subprocess
import sys
import zipfile
from collections import Counter
from dataclasses import replace
from graphlib import TopologicalSorter

import pytest
import typer.main
from pandera.pandas import DataFrameSchema
from statsmodels.regression.linear_model import OLS

import fieldfit
from fieldfit.cli.app import app
from fieldfit.project.settings import load_settings
from synthetic import HATA_ONLY, LINES, drive, network, project

HEAVY = {"pandas", "matplotlib", "scipy", "numba", "pyarrow"}
LAYERS = [
    "cli", "stages", "studies", "project", "report", "coverage", "drives", "calibration", "exposure",
    "planning", "points", "terrain", "readers", "propagation",
]  # fmt: skip


def python(*arguments, **how):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **how)


def imports_of(*arguments):
    done = python("-X", "importtime", "-m", "fieldfit", *arguments)
    assert done.returncode == 0
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["convert", "-60", "dBm", "W"]])
def test_light_commands_import_no_heavy_library(arguments):
    imported = imports_of(*arguments)
    assert "typer" in imported and not imported & HEAVY


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_every_command_has_an_example(command, cli):
    assert f"Example: fieldfit {command}" in " ".join(cli(command, "--help").out.split())


@pytest.fixture(scope="module")
def imports(root):
    """Each module's imports from the package, with those inside functions and for type checkers."""
    files = {
        ".".join(file.relative_to(root / "pipeline").with_suffix("").parts).removesuffix(".__init__"): file
        for file in (root / "pipeline/fieldfit").rglob("*.py")
    }

    def named(node):
        if isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            return {name if name in files else node.module for name in inner}
        return {alias.name for alias in node.names} if isinstance(node, ast.Import) else set()

    return {
        module: {name for node in ast.walk(ast.parse(file.read_bytes())) for name in named(node)}
        & files.keys()
        for module, file in files.items()
    }


def test_imports_run_down_the_layers(imports):
    def depth(module):
        layer = [*module.split("."), "__init__"][1]
        return -1 if layer.startswith("__") else LAYERS.index(layer) if layer in LAYERS else len(LAYERS)

    assert [(own, name) for own in imports for name in imports[own] if depth(name) < depth(own)] == []


def test_reports_take_results_and_evaluate_no_model(root):
    """From the layers below they import types, constants, and functions that name, group or convert."""
    helpers = {
        "label_of",
        "term_named",
        "span_text",
        "duration",
        "bulge_m",
        "origins",
        "view_of",
        "group_means",
        "group_numbers",
    }
    evaluating = {"loss_db", "beam_db", "predict", "ratio", "radiator", "ground_per_m2", "untuned", "passes"}
    below, found = LAYERS[LAYERS.index("report") + 1 :], []
    for file in (root / "pipeline/fieldfit/report").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and [*node.module.split("."), ""][1] in below:
                found += [own.name for own in node.names if own.name.islower() and own.name not in helpers]
            elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in evaluating:
                found.append(node.func.attr)
    assert found == []


def test_imports_make_no_circle(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 300


def test_every_public_name_resolves():
    assert all(getattr(fieldfit, name) for name in fieldfit.__all__)


def test_the_wheel_runs_outside_the_checkout_and_without_the_extras(root, tmp_path):
    assert python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=root).returncode == 0
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = (
        "import sys; sys.modules.update(rasterio=None, numba=None, distributed=None); import fieldfit\n"
        "folder = fieldfit.init_project('demo', example=True)\n"
        "open('demo/fieldfit.toml', 'a').write('[calibration]\\ntunings = [\"full\"]')\n"
        "print(fieldfit.__file__, fieldfit.run(folder).best['tuning'])"
    )
    done = python("-c", script, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert done.stdout.split() == [str(tmp_path / "site/fieldfit/__init__.py"), "full"], done.stderr


def test_the_committed_example_is_what_the_generator_makes(root, tmp_path, cli):
    assert cli("init", tmp_path, "--example").status == 0
    for made in [tmp_path / "fieldfit.toml", *(tmp_path / "raw").rglob("*.csv")]:
        assert made.read_bytes() == (root / made.relative_to(tmp_path)).read_bytes(), made.name
    assert "not empty" in cli("init", tmp_path, "--example").err


def test_version_1_settings_open(root):
    assert load_settings(root / "tests/stored/1").calibration.models == ("cost231-hata",)


def test_no_two_classes_share_a_name(root):
    trees = [ast.parse(file.read_text(encoding="utf-8")) for file in (root / "pipeline").rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_a_plain_run_calls_statsmodels_and_pandera(tmp_path, monkeypatch):
    """The reported k is statsmodels' own, and its summary is in the report."""
    fitted, validated, fit, validate = [], set(), OLS.fit, DataFrameSchema.validate
    monkeypatch.setattr(OLS, "fit", lambda own, **how: fitted.append(fit(own, **how)) or fitted[-1])
    monkeypatch.setattr(
        DataFrameSchema, "validate", lambda own, *a, **k: validated.add(own.name) or validate(own, *a, **k)
    )
    cells = network()
    result = fieldfit.run(project(tmp_path, cells, drive=drive(cells, 60, noise_db=4)))
    row = next(
        row
        for row in result.summary["models"]
        if (row["model"], row["tuning"]) == (result.best["model"], "offset")
    )
    robust = [own.conf_int().to_numpy().tolist() for own in fitted if own.cov_type.startswith("cluster")]
    assert [row["intervals"]["k_db"]] in robust and {"readings", "cells", "points"} <= validated
    assert "OLS Regression Results" in result.report.read_text(encoding="utf-8")


def test_a_run_with_nothing_to_do_imports_no_heavy_library_and_gives_the_same(tmp_path):
    cells = network()
    folder = project(tmp_path, cells, HATA_ONLY + LINES, drive=drive(cells, 60))
    first = fieldfit.run(folder)
    assert fieldfit.run(folder) == replace(first, stages_run=())
    assert first.best == fieldfit.run(folder, until="calibrate").best
    imported = imports_of("run", folder)
    assert "filelock" in imported and not imported & HEAVY
