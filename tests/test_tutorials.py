"""Follow each tutorial's code blocks in order, in an empty folder."""

import shlex
import shutil

import pytest
import support


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "committee",
        "own-tests",
        "campaign",
        "any-member",
        "scripted",
        "code-calibration",
        "slow-model",
        "existing-column",
    ],
)
def test_tutorial(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for workbook in (support.ROOT / "docs/tutorials").glob("*.xlsx"):
        shutil.copy(workbook, tmp_path)
    blocks, names = support.code_blocks(f"docs/tutorials/{name}.md"), {}
    assert "python" in {language for language, _, _ in blocks}
    for language, file, body in blocks:
        if file:
            (tmp_path / file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, names)
        elif body == "reliab run\n" and support.ONLY_PUBLISHED:
            # Which that very command made.
            shutil.copytree(request.getfixturevalue("default_run").folder, "results")
        else:
            for line in body.splitlines():
                done = support.reliab_command(*shlex.split(line)[1:])
                assert done.returncode == 0, done.stderr
