"""The example notebook in a real kernel, and its frame in a real browser."""

import os
import re
import signal
import socket
from contextlib import contextmanager

import nbformat
import psutil
from nbclient import NotebookClient
from playwright.sync_api import expect
from traitlets.config import Config

from tests.browser.gestures import box, enter
from tests.lanes import PATIENCE
from tests.servers import ROOT, Nginx, eventually, has_ended, reserved_port

EXAMPLE = ROOT / "examples/tour.ipynb"


@contextmanager
def executed(folder, **variables):
    """The example's outputs and its server's port, while the kernel lives. The folder holds rival modules."""
    for name in ("app", "layouts", "callbacks"):
        (folder / f"{name}.py").write_text("raise SystemExit('The wrong module was imported.')")
    notebook = nbformat.read(EXAMPLE, 4)
    # Left to itself, Jupyter picks free ports and lets them go before the kernel takes them.
    ports = {f"{name}_port": reserved_port() for name in ("shell", "iopub", "stdin", "control", "hb")}
    config = Config(KernelManager=ports | {"cache_ports": False})
    patience = dict.fromkeys(("timeout", "startup_timeout", "iopub_timeout"), PATIENCE)
    client = NotebookClient(notebook, config=config, **patience)
    path = os.pathsep.join([str(folder), str(ROOT)])
    with client.setup_kernel(cwd=folder, env=os.environ | {"PYTHONPATH": path} | variables):
        for at, cell in enumerate(notebook.cells):
            client.execute_cell(cell, at)
        kernel = psutil.Process(client.km.provisioner.pid)
        (server,) = kernel.children()
        port = next(each.laddr.port for each in server.net_connections() if each.status == "LISTEN")
        os.killpg(kernel.pid, signal.SIGINT)  # Jupyter's way to interrupt a cell.
        yield {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}, port
        family = [server, *server.children(recursive=True)]
        kernel.kill()
        eventually(lambda: all(map(has_ended, family)))
    eventually(lambda: socket.create_server(("127.0.0.1", port)).close() or True)


def assert_opens_at_its_settings(browser, folder, outputs, locations=""):
    (folder / "notebook.html").write_text(outputs["dashboard"][0].data["text/html"])
    locations += f"location = /notebook.html {{ default_type text/html; root {folder}; }}"
    with Nginx(folder, locations) as jupyter, browser.new_page() as page:
        page.goto(f"http://127.0.0.1:{jupyter.port}/notebook.html")
        frame = page.frame_locator("iframe")
        expect(frame.locator("#compare-sentence")).to_contain_text("at −3 dB")
        assert [box(frame, name).input_value() for name in ("SNR", "Correlation")] == ["-3", "0.95"]
        printed = float(re.findall(r"([\d.]+) nats", outputs["exponents"][0].text)[-1])
        shown = re.findall(r"0\.\d+", frame.locator("[data-lane=compare] table").first.inner_text())
        assert any(abs(float(each) - printed) < 1e-5 for each in shown)
        enter(frame, "SNR", 4)
        expect(frame.locator("#compare-sentence")).to_contain_text("at 4 dB")


def test_the_example_is_valid_and_holds_no_outputs():
    nbformat.validate(notebook := nbformat.read(EXAMPLE, 4))
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_the_example_opens_the_page_at_its_settings(browser, tmp_path):
    with executed(tmp_path, JUPYTERHUB_SERVICE_PREFIX="", EXPLORER_PREFIX="/unrelated/") as (outputs, _):
        assert_opens_at_its_settings(browser, tmp_path, outputs)


def test_the_example_works_through_jupyterhubs_proxy(browser, tmp_path):
    with executed(tmp_path, JUPYTERHUB_SERVICE_PREFIX="/user/a%2Bb@example.org/") as (outputs, port):
        assert f'src="/user/a%2Bb@example.org/proxy/{port}/?' in outputs["dashboard"][0].data["text/html"]
        locations = f"location /user/a+b@example.org/proxy/{port}/ {{ proxy_pass http://127.0.0.1:{port}/; }}"
        assert_opens_at_its_settings(browser, tmp_path, outputs, locations)
