"""The `udp` model against real C and C++ programs."""

import random
import select
import socket
import struct
import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import cosat
from bench import PLACEMENTS, ROOT, command, is_alive, problems, run, save, scenario, shipped, toy
from resolver import free_ipv6_port, resolve_only

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror"]
PORTS = {
    "inputs": {"x": {"default": 0}, "pause": {"default": 0}},
    "outputs": {"sum": {}, "steps": {"dtype": "int"}},
}
SUMMER = """
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include "cosat_board.h"
static board_outputs kept;
const char *board_initialize(const board_inputs *in, board_outputs *out) {
    kept = *out;
    printf("pid %d\\n", getpid());
    return NULL;
}
const char *board_step(double t, double dt, const board_inputs *in, board_outputs *out) {
    if (in->x == -1) return "the reading is absurd";
    if (in->x == -2) raise(SIGSEGV);
    if (in->pause) usleep(1e6 * in->pause);
    kept.sum += in->x * dt, kept.steps++;
    *out = kept;
    return NULL;
}
void board_finalize(void) { puts("finalized"); }
"""


def board(x="t", pause="0", **params):
    sources = toy("x", "Source", value=x), toy("pause", "Source", value=pause)
    wiring = {"x": "x/out", "pause": "pause/out"}
    return *sources, shipped("board", "udp", wiring, **PORTS | params)


def listener():
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind(("127.0.0.1", 0))
    return opened


def address_of(opened):
    return f"127.0.0.1:{opened.getsockname()[1]}"


def build_by_hand(document, name, source, folder):
    save(folder / "s.json", document)
    assert command("codegen", "s.json", name, cwd=folder).returncode == 0
    (folder / f"{name}.c").write_text(source)
    line = ["cc", "-O2", "-ffp-contract=off", f"{name}.c", f"cosat_{name}_main.c", "-lm"]
    subprocess.run([*line, "-o", name], cwd=folder, check=True)
    return folder / name


@contextmanager
def started_by_hand(program):
    with listener() as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([program, str(port)], stdout=subprocess.DEVNULL) as process:
        try:
            yield port
        finally:
            process.kill()


@contextmanager
def relay(port):
    """Loses a tenth of the datagrams each way, and repeats some much later, out of order."""
    rng, over, counts = random.Random(1), threading.Event(), {"lost": 0, "repeated": 0}

    def carry():
        bench, past = None, []
        while not over.is_set():
            for side in select.select([near, far], [], [], 0.05)[0]:
                data, sender = side.recvfrom(70_000)
                bench = sender if side is near else bench
                past.append(
                    (far, data, ("127.0.0.1", port)) if side is near else (near, data, bench)
                )
                is_lost, is_repeated = rng.random() < 0.1, rng.random() < 0.1
                counts["lost"] += is_lost
                counts["repeated"] += is_repeated
                for out, *what in past[-1:] * (not is_lost) + [rng.choice(past[-9:])] * is_repeated:
                    out.sendto(*what)

    with listener() as near, listener() as far:
        (thread := threading.Thread(target=carry)).start()
        try:
            yield address_of(near), counts
        finally:
            over.set()
            thread.join()


@pytest.fixture(scope="module")
def summer(tmp_path_factory):
    return build_by_hand(scenario(*board()), "board", SUMMER, tmp_path_factory.mktemp("summer"))


def test_each_step_runs_exactly_once_through_a_bad_network_run_after_run(summer):
    with started_by_hand(summer) as port, relay(port) as (address, counts):
        for _ in range(2):
            recording = run(*board(peer=address), duration=300)
            assert recording["board/steps"].values.tolist() == list(range(301))
            assert recording["board/sum"].values[-1] == 300 * 301 / 2
    assert min(counts.values()) > 60


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_command_is_started_logged_finalized_and_ended(summer, placement, tmp_path):
    launched = board(command="./board", folder=str(summer.parent))
    assert run(*launched, placement=placement, out=tmp_path)["board/sum"].values[-1] == 10
    _, pid, last = (tmp_path / "logs/board.log").read_text().split()
    assert (last, is_alive(pid)) == ("finalized", False)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"x": "-(t == 3)"}, "at t = 2 s: .* reports an error: the reading is absurd"),
        ({"x": "-2 * (t == 3)"}, "at t = 2 s: its program was ended by signal 11"),
        ({"outputs": {"sum": {"unit": "m"}, "steps": {"dtype": "int"}}}, "built for other ports"),
        ({"pause": "9 * (t == 3)", "timeout": 2}, "at t = 2 s: no answer from .* within 2 s"),
    ],
)
def test_a_failing_program_is_a_clear_error(summer, changes, complaint):
    with pytest.raises(cosat.RunError, match=f'"board" failed .*{complaint}'):
        run(*board(command=[str(summer)], **changes))


def test_a_source_that_does_not_compile_gives_the_compilers_words(tmp_path):
    (tmp_path / "bad.c").write_text("int broken = ;\n")
    with pytest.raises(cosat.RunError, match=r"do not compile.\n.*bad.c:1"):
        run(*board(sources=[str(tmp_path / "bad.c")]))


def test_a_stale_header_beside_the_sources_is_not_used(summer):
    more = {"first": {"default": 5}} | PORTS["inputs"]
    recording = run(*board(sources=[str(summer.with_suffix(".c"))], inputs=more))
    assert recording["board/sum"].values[-1] == 10


def test_an_input_older_than_its_max_age_holds_its_default(summer):
    source = toy("x", "Source", step=3, value="10.0")
    inputs = PORTS["inputs"] | {"x": {"default": 0, "max_age": "1000 ms"}}
    params = PORTS | {"inputs": inputs, "command": [str(summer)]}
    recording = run(source, shipped("board", "udp", {"x": "x/out"}, **params))
    assert np.diff(recording["board/sum"].values).tolist() == [10, 0, 10, 10]


@pytest.mark.parametrize("host", ["[::1]", "six.test"])
def test_a_peer_is_reached_by_ipv6(summer, host, monkeypatch):
    port = free_ipv6_port(socket.SOCK_DGRAM)
    resolve_only(monkeypatch, {"six.test": ["::1"]})
    with subprocess.Popen([summer, str(port), "::1", "::1"], stdout=subprocess.DEVNULL) as process:
        try:
            assert run(*board(peer=f"{host}:{port}"))["board/sum"].values[-1] == 10
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("peer", "bind", "complaint"),
    [
        ("absent.test:7", "absent.test:0", 'no address has the name "absent.test"'),
        ("a..b:7", "a..b:0", 'no address has the name "a..b"'),
        ("[::1]:7", "127.0.0.2:0", "one is of IPv4, and the other of IPv6"),
    ],
)
def test_a_peer_that_cannot_be_reached_is_a_clear_error(peer, bind, complaint, monkeypatch):
    resolve_only(monkeypatch, {})
    with pytest.raises(cosat.RunError, match=f"cannot reach .*{complaint}"):
        run(*board(peer=peer, bind=bind))


def test_only_the_configured_peer_is_heard():
    def answer_from_another_port():
        request, bench = peer.recvfrom(1000)
        other.sendto(request[:6] + b"\x81" + request[7:40] + bytes(18), bench)

    with listener() as peer, listener() as other:
        (thread := threading.Thread(target=answer_from_another_port)).start()
        with pytest.raises(cosat.RunError, match="at t = 0 s: no answer"):
            run(*board(peer=address_of(peer), timeout=0.5))
        thread.join()


def test_send_only_waits_for_nobody_and_its_datagrams_are_as_the_manual_says():
    with listener() as display:
        run(*board(peer=address_of(display), outputs={}, send_only=True), duration=2)
        init, _, step, last = (display.recv(1000) for _ in range(4))
    magic, version, kind, _, _, *rest = struct.unpack("<4sHHIIQdd?dd?dd", step)
    assert (magic, version, kind, rest) == (b"COSA", 1, 2, [2, 1, 1, True, 2, 2, True, 2, 0])
    assert (init[6], last[6], len(last)) == (1, 3, 40)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_in_real_time_a_late_answer_holds_the_last_value_and_is_counted(summer, placement):
    slow = board(command=[str(summer)], pause="1.5 * (t == 2)", deadline=1)
    recording = cosat.run(scenario(*slow), real_time=10, placement=placement)
    assert recording["board/steps"].t.tolist() == [0, 1, 3, 4]
    assert recording["board/steps"].values.tolist() == [0, 1, 3, 4]
    assert recording["board/late_answers"].values.tolist() == [0, 0, 1, 1, 1]
    assert "1 answers were late" in recording.warnings[0]


@pytest.mark.parametrize("duration", [4, 1000])
def test_in_real_time_a_device_that_stays_silent_still_fails_the_run(summer, duration):
    dead = board(command=[str(summer)], pause="9 * (t == 2)", timeout=2)
    with pytest.raises(cosat.RunError, match="no answer"):
        cosat.run(scenario(*dead, duration=duration), real_time=10, placement="single")


@pytest.mark.parametrize(
    ("params", "complaint"),
    [
        ({}, 'give one of "sources", "command" and "peer"'),
        ({"peer": "192.0.2.1:7000"}, 'another machine needs "bind"'),
        ({"peer": "board"}, "is not an address"),
        ({"command": "./absent"}, 'no program "./absent"'),
        ({"peer": "localhost:1", "send_only": True}, 'no "outputs"'),
        ({"peer": "localhost:1", "outputs": {"log": {"dtype": "str"}}}, 'port "log"'),
        ({"peer": "localhost:1", "outputs": {"image": {"shape": 9000}}}, "a datagram holds 65507"),
    ],
)
def test_bad_parameters_are_refused(params, complaint):
    assert complaint in problems(scenario(*board(**params)))


NAVIGATOR = """
#include <array>
#include <memory>
#include "cosat_navigator.h"

// Takes a fix when there is one, and in between flies on under a spring's force, by leapfrog.
struct Navigator {
    std::array<double, 2> state{};
    void coast(double dt) {
        state[0] += state[1] * dt / 2, state[1] -= state[0] * dt, state[0] += state[1] * dt / 2;
    }
};
static std::unique_ptr<Navigator> own;

const char *navigator_initialize(const navigator_inputs *in, navigator_outputs *out) {
    own = std::make_unique<Navigator>();
    return navigator_step(0, 0, in, out);
}
const char *navigator_step(double, double dt, const navigator_inputs *in, navigator_outputs *out) {
    if (in->has.fix) own->state = {in->fix[0], in->fix[1]};
    else own->coast(dt);
    out->position = own->state[0], out->coasting = !in->has.fix;
    return nullptr;
}
void navigator_finalize() { own.reset(); }
"""


def test_a_cpp_navigator_keeps_its_state_between_fixes(tmp_path):
    (tmp_path / "navigator.cpp").write_text(NAVIGATOR)
    ports = {"inputs": {"fix": {"shape": 2, "default": None}}}
    ports["outputs"] = {"position": {}, "coasting": {"dtype": "bool"}}
    ports |= {"sources": ["navigator.cpp"], "flags": ["-std=c++17", "-Werror"]}
    gnss = toy("gnss", "Source", step=2, value="[np.cos(t), -np.sin(t)]", port={"shape": [2]})
    wiring = {"fix": {"topic": "gnss/out", "max_age": 0}}
    navigator = shipped("navigator", "udp", wiring, 0.005, **ports)
    recording = cosat.run(save(tmp_path / "s.json", scenario(gnss, navigator)))
    position = recording["navigator/position"]
    assert position.values == pytest.approx(np.cos(position.t), abs=1e-5)
    assert position.t[~recording["navigator/coasting"].values].tolist() == [0, 2, 4]


ODD_NAMES = ["int", "class", "int_", "a-b", "a_b", "3d", "скорость", "速度", "has", "skip", "NULL"]
ODD_NAMES += ["errno", "linux", "__asm__", "uint8_t", "I", "M_PI", "st_mtime", "in", "at", "true"]
ODD_WORDS = '*/ #error injected /* ??/\n\\\n"é $name'


@pytest.mark.parametrize("names", [ODD_NAMES, []], ids=["odd", "none"])
def test_generated_code_compiles_clean_as_c_and_cpp_whatever_the_names(names, tmp_path):
    kinds = [{}, {"dtype": "int", "shape": [2, 3]}, {"dtype": "bool", "shape": 2}]
    words = {"unit": ODD_WORDS, "frame": ODD_WORDS + "\\", "doc": "*"}
    ports = {name: kinds[k % 3] | words for k, name in enumerate(names)}
    save(tmp_path / "s.json", scenario(shipped("9-new", "udp", inputs=ports, outputs=ports)))
    assert command("codegen", "s.json", "9-new", cwd=tmp_path).returncode == 0
    sources = sorted(path.name for path in tmp_path.glob("*.c"))
    system = [f"-include{name}.h" for name in ("math", "errno", "stdio", "sys/stat", "complex")]
    for compiler in (["cc", "-std=c99"], ["cc", *system], ["c++", "-x", "c++", "-std=c++11"]):
        subprocess.run([*compiler, *STRICT, *sources, "-o", "made"], cwd=tmp_path, check=True)


def test_the_state_machine_needs_no_heap_and_no_system(summer, tmp_path):
    (tmp_path / "bare.c").write_text(
        '#include "cosat_board.h"\nstatic board_link state;\n'
        "size_t take(uint8_t *in, size_t n) { return board_handle(&state, in, n, in + n); }"
    )
    line = ["cc", "-ffreestanding", "-fno-stack-protector", "-I", summer.parent, "-c", "bare.c"]
    subprocess.run(line, cwd=tmp_path, check=True)
    needed = set(subprocess.check_output(["nm", "-uj", "bare.o"], cwd=tmp_path, text=True).split())
    own = {"board_initialize", "board_step", "board_finalize"}
    assert own < needed <= own | {"memcpy", "memcmp", "memset"}


def test_codegen_keeps_the_users_files(tmp_path):
    save(tmp_path / "s.json", scenario(*board()))
    (tmp_path / "board.c").write_text("mine")
    assert command("codegen", "s.json", "board", cwd=tmp_path).returncode == 0
    (tmp_path / "cosat_board.h").write_text("mine")
    assert command("codegen", "s.json", "board", cwd=tmp_path).returncode == 2
    assert {(tmp_path / name).read_text() for name in ("board.c", "cosat_board.h")} == {"mine"}


def assert_same_flight(one, other):
    for topic in ("controller/dipole", "dynamics/rate", "dynamics/attitude"):
        assert one[topic].values == pytest.approx(other[topic].values, abs=1e-9, rel=0)


def test_bdot_in_c_flies_as_the_python_one_also_in_real_time(run_single):
    python = run_single("detumble", duration=300)
    assert_same_flight(run_single("detumble-c", duration=300), python)
    began, patient = time.monotonic(), {"controller.deadline": 5}
    paced = run_single("detumble-c", duration=300, real_time=200, params=patient)
    assert time.monotonic() - began > 1.5
    assert_same_flight(paced, python)


def test_bdot_in_c_flies_the_same_when_a_tenth_of_the_datagrams_are_lost(run_single, tmp_path):
    source = (ROOT / "scenarios" / "bdot.c").read_text()
    program = build_by_hand({"extends": "detumble-c"}, "controller", source, tmp_path)
    with started_by_hand(program) as port, relay(port) as (address, counts):
        far = {"controller.sources": [], "controller.peer": address}
        lossy = run_single("detumble-c", duration=300, params=far)
    assert counts["lost"] > 60
    assert_same_flight(lossy, run_single("detumble", duration=300))
