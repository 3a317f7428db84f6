"""The viewer in a real browser. What is asserted is read from its pixels and its panel."""

import io
import re

import numpy as np
import psutil
import pytest
import trimesh
from PIL import Image
from playwright.sync_api import expect
from scipy.spatial.transform import Rotation

from bench import EPOCH, command, run, save, scenario, toy, wait_until
from cosat_adcs.ground.viewer.scene import CAMERA

WIDTH, HEIGHT = 760, 520
# Greenwich sidereal time is 246.5 degrees at the epoch, when it is noon at 121 degrees east.
SIDEREAL = 246.5
TURNED = Rotation.from_euler("ZYX", [60, -30, 20], degrees=True)


def craft(value):
    return toy("dynamics", "Source", value=value, port={"shape": [4]})


def flight(folder, attitude, latitude=None, longitude=None, **keys):
    """A recording in which the spacecraft flies slowly east, 600 km above a place."""
    header, row = (
        "t,attitude_w,attitude_x,attitude_y,attitude_z",
        attitude.as_quat(scalar_first=True),
    )
    rows = np.c_[np.arange(4), np.tile(row, (4, 1))]
    if latitude is not None:
        header += ",position_x (m),position_y (m),position_z (m)"
        turns = [[longitude + SIDEREAL + 0.01 * t, -latitude] for t in range(4)]
        rows = np.c_[rows, Rotation.from_euler("ZY", turns, degrees=True).apply([6.98e6, 0, 0])]
    np.savetxt(table := folder.with_suffix(".csv"), rows, delimiter=",", header=header)
    player = {"name": "telemetry", "model": "player", "params": {"file": str(table)}}
    run(player, duration=3, out=folder, **{"epoch": EPOCH} | keys)
    return folder


@pytest.fixture
def page(browser):
    opened, trouble = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT}), []
    opened.on("pageerror", trouble.append)
    opened.route(
        re.compile(r"https?://(?!127.0.0.1)"), lambda r: (trouble.append(r.request.url), r.abort())
    )
    opened.set_default_timeout(120_000)
    yield opened
    opened.close()
    assert trouble == []


def pixels(page):
    """Above the player's bar."""
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB")).astype(int)[:-40]


def saved(page, folder, *flags):
    """Opens a saved animation, and stops it half way.

    Each time that the player starts over, it shows a frame or two under viser's default lights.
    """
    result = command("view", folder, "--html", "v.html", *flags, cwd=folder)
    assert result.stdout.startswith("Wrote v.html"), result.stderr
    page.goto((folder / "v.html").as_uri())
    page.add_style_tag(content=".mantine-Notifications-root { display: none }")
    page.locator(".mantine-Slider-root").click()
    page.locator(".tabler-icon-player-play-filled").wait_for()


def drawn(page, is_loaded=lambda image: True):
    """The picture once it has the x axis under a black sky, is loaded, and no longer changes."""
    images = [None]

    def is_final():
        for _ in range(3):
            page.evaluate("new Promise(requestAnimationFrame)")
        images.append(pixels(page))
        before, image = images[-2:]
        has_scene = not image[:20, :200].any() and len(coloured(image, 0)) > 10
        return has_scene and is_loaded(image) and np.array_equal(before, image)

    wait_until(is_final, seconds=150)
    return images[-1]


def ground_colour(image):
    return np.median(image[400:470, 200:560].reshape(-1, 3), axis=0)


def coloured(image, channel):
    """Where one of red, green and blue is twice the others, as (right, up) from the middle."""
    rows, columns = np.nonzero(image[..., channel] > 40 + 2 * np.sort(image)[..., 1])
    return np.c_[columns - WIDTH / 2, len(image) / 2 - rows]


def on_screen(point):
    """The direction from the middle in which a pinhole camera with z up shows a point."""
    right = np.cross(-CAMERA, [0, 0, 1])
    up = np.cross(right, -CAMERA)
    return np.degrees(
        np.arctan2(point @ up / np.linalg.norm(up), point @ right / np.linalg.norm(right))
    )


def test_a_known_attitude_appears_the_right_way_round_with_the_users_model(page, tmp_path):
    trimesh.creation.box([1, 1, 1]).export(tmp_path / "cube.stl")
    saved(page, flight(tmp_path / "a", TURNED), "--model", tmp_path / "cube.stl")
    image = drawn(page)
    for channel, axis in enumerate(TURNED.apply(np.eye(3))):
        right, up = np.median(coloured(image, channel), axis=0)
        assert np.degrees(np.arctan2(up, right)) == pytest.approx(on_screen(axis), abs=6)


@pytest.mark.parametrize(
    ("latitude", "longitude", "looks"),
    [(-24, 122, "desert"), (22, 0, "night")],
)
def test_the_earth_below_is_the_right_place_in_the_right_light(
    page, tmp_path, latitude, longitude, looks
):
    saved(page, flight(tmp_path / "a", TURNED, latitude, longitude))
    # The Earth loads after the rest of the scene. Even by night it is not quite black.
    red, _, blue = ground_colour(drawn(page, lambda image: ground_colour(image).any()))
    assert ("night" if max(red, blue) < 105 else "desert" if red > 1.5 * blue else "other") == looks


def served(start, page, *arguments):
    viewer = start("view", *arguments, "--port", 0)
    address = next(filter(None, (re.search(r"http://\S+", line) for line in viewer.stdout)))[0]
    listening = {
        c.laddr.ip for c in psutil.Process(viewer.pid).net_connections() if c.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}
    page.goto(address)
    return page.locator("input[disabled]").first


def test_two_recordings_share_a_clock_that_the_panel_moves(page, start, tmp_path):
    first = flight(tmp_path / "a", TURNED)
    second = flight(tmp_path / "b", Rotation.identity(), epoch="2026-03-29T04:00:01Z")
    clock = served(start, page, first, second)
    page.get_by_role("button", name="Pause").click()
    page.get_by_role("slider").press("Home")
    expect(clock).to_have_value("2026-03-29 04:00:01.0 UTC", timeout=60_000)
    page.get_by_role("slider").press("End")
    expect(clock).to_have_value("2026-03-29 04:00:03.0 UTC", timeout=60_000)
    expect(page.get_by_role("button", name="Play")).to_be_visible(timeout=60_000)


def test_a_live_run_is_followed_and_plotted(page, start, tmp_path):
    ramp = toy("a", "Source", port={"unit": "<b>m"})
    turning = craft("[np.cos(t / 9), np.sin(t / 9), 0, 0]")
    save(tmp_path / "s.json", scenario(turning, ramp, duration=9999, step=0.5))
    start("run", "s.json", "--real-time", "--out", "live")
    wait_until((tmp_path / "live/broker.json").exists)
    clock = served(start, page, "--broker", "live", "--attitude", "dynamics/out", "--plot", "a/out")
    expect(page.get_by_text("a/out (<b>m)")).to_be_visible(timeout=60_000)
    expect(page.locator(".uplot canvas")).to_be_visible(timeout=60_000)
    before = wait_until(clock.input_value)
    wait_until(lambda: float(clock.input_value().split()[0]) > float(before.split()[0]) + 1)


def test_only_the_second_recording_needs_to_have_an_orbit(tmp_path):
    flight(tmp_path / "a", TURNED)
    flight(tmp_path / "b", TURNED, latitude=0, longitude=0)
    result = command("view", "a", "b", "--html", "v.html", cwd=tmp_path)
    assert result.stdout.startswith("Wrote v.html"), result.stderr


def test_what_cannot_be_shown_is_refused(tmp_path):
    flight(tmp_path / "a", TURNED)
    flight(tmp_path / "b", TURNED, epoch="2027-01-01")
    run(toy("a", "Source"), out=tmp_path / "c")
    (tmp_path / "bad.stl").write_text("not a mesh")
    for words, complaint in (
        (["a", "b"], "b: 2027-01-01 00:00:00.0 UTC to"),
        (["c"], "No single topic is the spacecraft's attitude"),
        (["a", "--model", "bad.stl"], "cannot be read"),
    ):
        result = command("view", *words, "--html", "v.html", cwd=tmp_path)
        assert (result.returncode, complaint in result.stderr) == (2, True)
