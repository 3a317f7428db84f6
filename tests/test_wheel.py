import subprocess
import sys
import zipfile

from bench import ROOT


def test_the_wheel_runs_a_shipped_scenario_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True, timeout=100)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    script = f"""
import sys
sys.path = [{str(site)!r}] + [p for p in sys.path if not p.endswith(("broker", "federates"))]
import cosat, cosat_adcs
recording = cosat.run("two-masses", out="out")
model = recording.manifest["scenario"]["federates"][0]["model"]
print(recording.passed, cosat_adcs.__file__, model)
"""
    run = [sys.executable, "-c", script]
    result = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    passed, *paths = result.stdout.split()
    assert passed == "True"
    assert [path.startswith(str(site)) for path in paths] == [True, True]
    assert (tmp_path / "out" / "report.html").is_file()
    assert (site / "cosat" / "scenario" / "shipped" / "detumble.json").is_file()
