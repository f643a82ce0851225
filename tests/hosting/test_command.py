"""Starting, stopping and installing the server."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from app import create_app
from callbacks.hosting.options import ServerOptions
from tests.lanes import PATIENCE, fetch, text
from tests.servers import ROOT, Explorer, Process, eventually, has_ended, reserved_port

PIP = [sys.executable, "-m", "pip", "--quiet"]


def assert_serves_the_page(server):
    assert "0.9955" in text(server.lanes.finish("compare")["parts"])
    for path in (ROOT / "assets").rglob("*.*"):
        assert fetch(server.url + path.relative_to(ROOT).as_posix()).read() == path.read_bytes()


def refusal(*flags, **variables):
    with Process([sys.executable, "app.py", *flags], **variables) as command:
        assert command.process.wait(PATIENCE) and "Traceback" not in command.log
        return command.log


def test_it_serves_with_gunicorn_on_loopback_and_stops_cleanly():
    with Explorer(command=[sys.executable, "app.py"]) as server:
        assert_serves_the_page(server)
        assert fetch(server.url).headers["Server"] == "gunicorn"
        assert {each.laddr.ip for each in server.process.net_connections()} == {"127.0.0.1"}
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0 and len(server.log.splitlines()) == 1


def test_it_serves_where_gunicorn_cannot_run():
    without_fcntl = "import sys, app; sys.modules['fcntl'] = sys.modules['pwd'] = None; app.main()"
    with Explorer(command=[sys.executable, "-c", without_fcntl]) as server:
        assert_serves_the_page(server)
        assert fetch(server.url).headers["Server"] == "waitress"


def test_any_wsgi_server_can_load_it():
    address = f"127.0.0.1:{reserved_port()}"
    with Process([sys.executable, "-m", "gunicorn", "--no-control-socket", "--bind", address, "app:server"]):
        assert eventually(lambda: fetch(f"http://{address}/")).status == 200


def copy_of_the_source(folder):
    left_out = shutil.ignore_patterns(".*", "__pycache__", "tests", "screenshots", "node_modules", "build")
    return shutil.copytree(ROOT, folder / "source", ignore=left_out)


def built_wheel(origin, folder):
    subprocess.run([*PIP, "wheel", "--no-deps", "--no-build-isolation", "-w", folder, origin], check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_git_url_gives_the_same_wheel_as_a_copy_of_the_source(tmp_path):
    source = copy_of_the_source(tmp_path)
    expected = contents(built_wheel(source, tmp_path / "copy"))
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        subprocess.run(["git", *identity, *step], cwd=source, check=True, capture_output=True)
    assert contents(built_wheel(f"git+{source.as_uri()}", tmp_path / "git")) == expected


@pytest.mark.parametrize("route", ["wheel", "editable"])
def test_the_installed_command_and_the_notebook_call_work_beside_a_users_own_app_py(route, tmp_path):
    source, environment, home = copy_of_the_source(tmp_path), tmp_path / "environment", tmp_path / "home"
    if route == "editable":
        build = f"from hatchling.build import build_editable; build_editable({str(tmp_path)!r})"
        subprocess.run([sys.executable, "-c", build], cwd=source, check=True)
    else:
        built_wheel(source, tmp_path)
        shutil.rmtree(source)
    venv.create(environment)
    subprocess.run(
        [*PIP, "--python", environment, "install", "--no-deps", *tmp_path.glob("*.whl")], check=True
    )
    # The dependencies are borrowed, but not the link to this checkout that lies among them.
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        str(Path(np.__file__).parents[1])
    )
    home.mkdir()
    for name in ("app", "layouts", "callbacks"):
        (home / f"{name}.py").write_text("raise SystemExit('The wrong module was imported.')")
    with Explorer(command=[environment / "bin" / "detection-explorer"], cwd=home, PYTHONPATH="") as server:
        assert_serves_the_page(server)
    opened = (
        "import signal, detection_core.notebook as notebook; "
        "print(notebook.__file__, notebook.dashboard(snr=3).url, flush=True); signal.pause()"
    )
    with Process(
        [environment / "bin" / "python", "-c", opened], cwd=home, JUPYTERHUB_SERVICE_PREFIX="", PYTHONPATH=""
    ) as kernel:
        path, url = eventually(lambda: "\n" in kernel.log and kernel.log).split()
        assert path.startswith(str(tmp_path)) and b"<title>Detection Explorer" in fetch(url).read()


def test_a_port_in_use_gets_a_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is already in use" in refusal("--port", str(port))


def test_a_login_proxys_large_cookies_and_many_headers_are_taken():
    headers = {f"X-Group-{at}": "students" for at in range(150)} | {"Cookie": "a=" + "b" * 60_000}
    with Explorer("--workers", "1") as server:
        assert fetch(server.url, **headers).status == 200


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:80", "udp://[::1]:8050"])
def test_the_address_of_a_service_named_explorer_is_not_the_port(monkeypatch, address):
    monkeypatch.setenv("EXPLORER_PORT", address)
    assert ServerOptions.read([]).port == 8050


@pytest.mark.parametrize(
    "variable",
    ["DASH_URL_BASE_PATHNAME", "DASH_REQUESTS_PATHNAME_PREFIX", "DASH_ROUTES_PATHNAME_PREFIX", "SCRIPT_NAME"],
)
def test_a_platforms_own_name_for_the_prefix_is_honoured(variable):
    others = {"DASH_APP_NAME": "other", "DASH_SHARED_STORAGE": "nonsense", "dash_compress": "true"}
    with Explorer("--workers", "1", **others, **{variable: "/lab/"}) as server:
        assert server.url.endswith("/lab/") and b'src="/lab/assets/all.js' in fetch(server.url).read()
        assert fetch(server.url.replace("/lab/", "/health")).read() == b"OK"
        assert "0.9955" in text(server.lanes.finish("compare")["parts"])


@pytest.mark.parametrize("has_nohup", [False, True])
def test_a_closed_terminal_stops_it_unless_it_runs_under_nohup(has_nohup):
    patch = f"import signal; signal.signal(signal.SIGHUP, signal.{'SIG_IGN' if has_nohup else 'SIG_DFL'})"
    with Explorer("--workers", "1", patch=patch) as server:
        server.lanes.finish("samples")
        family = server.family
        for each in family:
            each.send_signal(signal.SIGHUP)
        if has_nohup:
            assert server.lanes.finish("compare")["figures"] and not any(map(has_ended, family))
        else:
            assert server.process.wait(PATIENCE) == 0
            eventually(lambda: all(map(has_ended, family)))


@pytest.mark.skipif(sys.platform != "linux", reason="Pools run only on Linux.")
def test_by_default_it_uses_no_more_cores_than_it_may():
    """loky counts a container's quota and the cores that a process is tied to alike."""
    one_core = f"import os; os.sched_setaffinity(0, [{min(os.sched_getaffinity(0))}])"
    told = (
        "\nfrom callbacks.hosting import pools\npools.start = lambda _, n, __: os.write(1, b'%d cores' % n)"
    )
    with Explorer(patch=one_core + told) as confined:
        assert "1 cores" in confined.log


def test_compose_listens_on_loopback_until_told_otherwise():
    assert '"${EXPLORER_PUBLISH:-127.0.0.1:8050}:8050"' in (ROOT / "compose.yaml").read_text()


def test_a_bad_variable_is_named():
    assert "--workers: must be a whole number from 1 to 256" in refusal(EXPLORER_WORKERS="many")


def test_a_flag_beats_the_environment(monkeypatch):
    monkeypatch.setenv("EXPLORER_WORKERS", "3")
    monkeypatch.setenv("EXPLORER_PREFIX", "class/lab")
    options = ServerOptions.read(["--workers", "5"])
    assert (options.workers, options.prefix) == (5, "/class/lab/")


def test_the_docs_list_every_setting(capsys):
    table = re.findall(r"(?m)^\| `--([\w-]+)` \| `(\w+)`", (ROOT / "docs/hosting.md").read_text("utf-8"))
    with pytest.raises(SystemExit):
        ServerOptions.read(["--help"])
    assert table == re.findall(r"(?s)\n  --([\w-]+) [A-Z].*?\(([A-Z_]+)[;)]", capsys.readouterr().out)
    assert len(table) == len(ServerOptions.__dataclass_fields__)


def test_blas_is_held_to_one_thread():
    with threadpool_limits(2):
        create_app(ServerOptions())
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}


def test_security_headers_and_embedding():
    closed, course = (
        create_app(ServerOptions(embed=origin)).server.test_client().get("/").headers
        for origin in ("", "https://course.example")
    )
    assert closed["X-Content-Type-Options"] == "nosniff" and closed["X-Frame-Options"] == "SAMEORIGIN"
    assert re.fullmatch("default-src 'self';.*frame-ancestors 'self'", closed["Content-Security-Policy"])
    assert (
        course["Content-Security-Policy"].endswith(" https://course.example")
        and "X-Frame-Options" not in course
    )
    assert "Set-Cookie" not in closed


def test_scan_is_a_subcommand_that_loads_no_web_code(tmp_path):
    samples = np.random.default_rng(0).standard_normal(20_000)
    samples[12_000:13_000] *= 3
    np.save(tmp_path / "burst.npy", samples)
    command = [sys.executable, "-X", "importtime", "app.py", "scan"]
    done, failed = (
        subprocess.run([*command, tmp_path / name], cwd=ROOT, capture_output=True, text=True)
        for name in ("burst.npy", "absent.npy")
    )
    assert (done.returncode, failed.returncode) == (0, 1) and len(done.stdout.splitlines()) > 1
    loaded = set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.MULTILINE))
    assert "numpy" in loaded and not loaded & {"dash", "flask", "layouts", "plotly", "redis", "werkzeug"}


def test_the_help_names_the_subcommand(capsys):
    with pytest.raises(SystemExit):
        ServerOptions.read(["--help"])
    assert re.findall(r"(?m)^  (\w+)  ", capsys.readouterr().out) == ["find", "scan", "example"]
