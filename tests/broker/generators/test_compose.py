from importlib.metadata import version

import yaml

from bench import ROOT, command, save, scenario, shipped

ALIKE = ["mass-7", "mass", "mass_"]  # the last would get the number that the first has


def test_the_committed_file_is_the_commands_output(tmp_path):
    """To mend a failure: cosat compose detumble --out docker"""
    command("compose", "detumble", cwd=tmp_path)
    written, committed = (
        yaml.safe_load((f / "compose.yaml").read_text()) for f in (tmp_path, ROOT / "docker")
    )
    assert (tmp_path / written["services"]["broker"]["build"]["context"]).resolve() == ROOT
    written["services"]["broker"]["build"]["context"] = ".."
    assert written == committed
    assert len(committed["services"]) == 10
    assert committed["services"]["gyro"]["image"] == f"cosat:{version('cosat')}"


def test_odd_names_and_paths_stay_what_they_are(tmp_path):
    folder = tmp_path / 'my: "$HOME" #1'
    rate = {"rate": {"topic": "no/rate", "default": 0}}
    federates = [
        shipped(name, "gyro", rate) for name in ("no", "broker", "007", "гироскоп", *ALIKE)
    ]
    federates += [shipped(name, "gyro", rate) | {"process": "p"} for name in ("c", "d")]
    command("compose", save(folder / "s.json", scenario(*federates)), cwd=tmp_path)
    services = yaml.safe_load((tmp_path / "compose.yaml").read_text())["services"]
    assert all(isinstance(name, str) and name.isascii() for name in services)
    served = [service["command"][3:-4] for service in list(services.values())[1:]]
    assert served == [["no"], ["broker"], ["007"], ["гироскоп"], *map(list, zip(ALIKE)), ["c", "d"]]
    assert services["no"]["volumes"][1]["target"] == str(folder).replace("$", "$$")


def test_a_compose_file_of_the_users_own_is_not_replaced(tmp_path):
    (tmp_path / "compose.yaml").write_text("services: {}")
    assert command("compose", "two-masses", cwd=tmp_path).returncode == 2
    assert (tmp_path / "compose.yaml").read_text() == "services: {}"
