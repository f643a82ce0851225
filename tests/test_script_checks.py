"""`make lint` notices faults in any new script."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.skipif(not (ROOT / "node_modules").exists(), reason="`make lint` installs the tools")
LOOSE = "explorer.change({ snr: explorer.state.snr == 1 });"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "script", "complaint"),
    [
        ("new.js", "explorer.change({ snr: 3 });", None),
        ("new.js", "explorer.extension(3);", None),
        ("vendor/library.min.js", LOOSE, None),
        ("new.js", LOOSE, "noDoubleEquals"),
        ("folder/new.js", LOOSE, "noDoubleEquals"),
        ("new.js", "{ const unused = 1; }", "noUnusedVariables"),
        ("new.js", "explorer.chnage({ snr: 3 });", "'chnage' does not exist"),
        ("new.js", "explorer.extension('3');", "not assignable"),
        ("new.js", "{ const show = (text) => explorer.banner('', text); show(''); }", "implicitly has"),
    ],
)
def test_a_script_is_checked(path, script, complaint, tmp_path):
    for name in ("package.json", "biome.json", "tsconfig.json"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "types", tmp_path / "types")
    (tmp_path / "types/extension.d.ts").write_text("interface Explorer { extension(by: number): void }")
    (tmp_path / "node_modules").symlink_to(ROOT / "node_modules")
    (tmp_path / "assets" / path).parent.mkdir(parents=True)
    (tmp_path / "assets" / path).write_text(script)
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [shutil.which("npm", path=search), "run", "lint"]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PATH": search}, capture_output=True, encoding="utf-8"
    )
    assert bool(run.returncode) == bool(complaint), run.stdout + run.stderr
    assert (complaint or "") in run.stdout + run.stderr
