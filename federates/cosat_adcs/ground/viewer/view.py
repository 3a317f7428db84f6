"""What `cosat view` does: serve a scene, or save it as an animation."""

import io
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import datetime
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import viser

import cosat
from cosat import elapsed
from cosat_adcs.ground.viewer import meshes
from cosat_adcs.ground.viewer.controls import Controls
from cosat_adcs.ground.viewer.live import Updates, follow
from cosat_adcs.ground.viewer.scene import VIEWPOINTS, Scene
from cosat_adcs.ground.viewer.trajectory import Source, Span, Trajectory

# Of a saved animation.
_MAX_FRAMES = 1500
_FRAME_RATE = 25


class Options(NamedTuple):
    """The arguments and flags of `cosat view`."""

    folders: list[Path] | None
    broker: str | None
    key: str | None
    html: Path | None
    model: Path | None
    viewpoint: str
    start: str | None
    end: str | None
    attitude: str | None
    plot: list[str] | None
    host: str
    port: int


def view(options: Options) -> None:
    """Save an animation if `html` is given, or serve until interrupted. Raises ScenarioError."""
    _check(options)
    model = meshes.spacecraft(options.model) if options.model else None
    sources = [Source.recorded(folder) for folder in options.folders or ()]
    named_topics = [topic for topic in (options.attitude, *(options.plot or ())) if topic]
    updates = None
    if options.broker:
        updates = follow(options.broker, options.key, named_topics)
        print(f"Waiting for the run at {options.broker}.", flush=True)
        live, _ = next(updates)
        sources.insert(0, live)
    epoch = sources[0].epoch
    trajectories = [Trajectory(source, epoch, options.attitude) for source in sources]
    for topic in named_topics:
        if not any(trajectory.has(topic) for trajectory in trajectories):
            raise cosat.ScenarioError(f'There is no topic of numbers called "{topic}".')
    start = _seconds(options.start, "--start", epoch, default=-inf)
    end = _seconds(options.end, "--end", epoch, default=inf)
    window = Span(start, end)

    with _server(options) as server:
        scene = Scene(server, trajectories, epoch, model, options.viewpoint)
        spans = scene.spans(window)
        if not spans and not options.broker:
            raise cosat.ScenarioError(_nothing_to_show(scene))
        server.initial_camera.position = scene.camera(spans[0].start if spans else 0)
        if options.html:
            _save(server, scene, spans, options.html)
        else:
            _serve(server, scene, window, updates, options)


def _check(options: Options) -> None:
    if not 1 <= len(options.folders or ()) + bool(options.broker) <= 2:
        raise cosat.ScenarioError("Give one recording or two. --broker counts as one.")
    if options.html and options.broker:
        raise cosat.ScenarioError("--html saves a recording, so it does not go with --broker.")
    if options.viewpoint not in VIEWPOINTS:
        raise cosat.ScenarioError(f"--viewpoint is one of: {', '.join(VIEWPOINTS)}.")
    if options.html and options.html.suffix.lower() not in (".html", ".htm"):
        raise cosat.ScenarioError(f"--html {options.html}: the name should end in .html.")


def _seconds(text: str | None, flag: str, epoch: datetime | None, default: float) -> float:
    """The time from the epoch that a flag gives, as a number or as a date."""
    if text is None:
        return default
    try:
        if epoch is None or text.replace(".", "", 1).isdigit():
            return float(text)
        return elapsed(epoch, cosat.read_date(text))
    except ValueError:
        raise cosat.ScenarioError(f"{flag} is seconds, or like 2026-03-29T04:00:00Z.") from None


def _nothing_to_show(scene: Scene) -> str:
    covered = ""
    for trajectory in scene.trajectories:
        if spans := trajectory.spans:
            start = scene.time_text(spans[0].start)
            end = scene.time_text(spans[-1].end)
            covered += f"\n  {trajectory.name}: {start} to {end}"
    return f"There is no time to show. Attitudes are recorded for:{covered or ' none.'}"


@contextmanager
def _server(options: Options) -> Iterator[Any]:
    host, port = ("127.0.0.1", 0) if options.html else (options.host, options.port)
    try:  # viser would try port after port, and never say why none will do
        socket.create_server((host, 0)).close()
    except OSError as error:
        raise cosat.ScenarioError(f"Cannot listen on {host}: {error.strerror}.") from None
    with redirect_stdout(io.StringIO()):  # viser prints a banner
        server = viser.ViserServer(host, port, label="cosat", verbose=False)
    try:
        # The button for sharing would open a tunnel through somebody else's server.
        server.gui.configure_theme(
            dark_mode=True, show_share_button=False, show_logo=False, control_layout="collapsible"
        )
        camera = server.initial_camera
        camera.look_at = (0, 0, 0)
        camera.fov = 1.1
        camera.near = 0.1
        camera.far = 5000.0
        yield server
    finally:
        warnings.filterwarnings("ignore", category=UserWarning)  # of updates that come too late
        with redirect_stdout(io.StringIO()):
            server.stop()


def _save(server: Any, scene: Scene, spans: list[Span], file: Path) -> None:
    total = sum(end - start for start, end in spans)
    stride = max(total / _MAX_FRAMES, 1 / _FRAME_RATE)
    scene.show(spans[0].start)
    animation = server.get_scene_serializer()
    for start, end in spans:
        for t in np.arange(start, end + 1e-9, stride).tolist():
            scene.show(t)
            animation.insert_sleep(1 / _FRAME_RATE)
    try:
        file.write_text(animation.as_html(dark_mode=True), "utf-8")
    except OSError as error:
        raise cosat.ScenarioError(f"Cannot write {file}: {error.strerror}.") from None
    speed = stride * _FRAME_RATE
    print(f"Wrote {file}: a frame every {stride:.3g} s, at {speed:.3g} times real time.")


def _serve(
    server: Any, scene: Scene, window: Span, updates: Updates | None, options: Options
) -> None:
    plots = options.plot or _rate_topics(scene.trajectories)
    controls = Controls(server, scene, plots, is_live=options.broker is not None)
    if updates:
        arguments = (updates, scene, controls, options.attitude)
        threading.Thread(target=_apply_updates, args=arguments, daemon=True).start()
    print(f"Open http://{options.host}:{server.get_port()} in a browser. Ctrl-C ends.", flush=True)
    controls.run(window)


def _rate_topics(trajectories: list[Trajectory]) -> list[str]:
    """The topic "rate" of each federate whose attitude is shown, if it has one."""
    owners = {each.attitude_topic.partition("/")[0] + "/rate": each for each in trajectories}
    return [topic for topic, trajectory in owners.items() if trajectory.has(topic)]


def _apply_updates(
    updates: Updates, scene: Scene, controls: Controls, attitude: str | None
) -> None:
    """Keep the scene's first trajectory up with a live run, until that ends."""
    try:
        for source, status in updates:
            controls.status.value = status
            scene.trajectories[0] = Trajectory(source, source.epoch, attitude)
    except (cosat.RunError, cosat.ScenarioError) as error:
        controls.status.value = str(error)
    print(f"The run: {controls.status.value}", flush=True)
