import os
import shutil
import subprocess
import sys

from support.chapters import ROOT, cells


def test_the_template_runs_from_a_wheel_outside_the_checkout(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "epibook", source / "epibook")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip, offline = [sys.executable, "-m", "pip", "-q"], ["--no-deps", "--no-index"]
    subprocess.run(
        [*pip, "wheel", *offline, "--no-build-isolation", "-w", tmp_path, source], check=True
    )
    subprocess.run(
        [*pip, "install", *offline, "-t", tmp_path / "site", *tmp_path.glob("*.whl")], check=True
    )
    code = "\n".join(source for source, _ in cells("template"))
    assert len([line for line in code.splitlines() if line.strip()]) < 60
    code = "display = print\n" + code
    code += "\nassert 'epibook-explorer' in explorer._repr_mimebundle_()[0]['text/html']\nprint(eb.__file__)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert output.splitlines()[-1].startswith(str(tmp_path / "site"))


def test_the_readme_example_runs(capsys):
    exec((ROOT / "README.md").read_text("utf-8").split("```python")[1].split("```")[0], {})
    assert "Converged" in capsys.readouterr().out
