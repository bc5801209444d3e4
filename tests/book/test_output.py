from pathlib import Path

import pytest

from csplines import InputError
from csplines.book import output


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def run(out, text, **options):
    with output.staging(out) as stage:
        (stage / "html").mkdir()
        (stage / "html" / f"{text}.html").write_text(text)
        (stage / "report.json").write_text(text)
        return output.publish(stage, out, **options)


def test_a_run_replaces_the_last_and_leaves_other_files(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    run(tmp_path, "first")
    run(tmp_path, "second")
    found = contents(tmp_path)
    del found[output.MANIFEST]
    assert found == {"thesis.tex": "mine", "html/second.html": "second", "report.json": "second"}


@pytest.mark.parametrize("name", ["figures/mine.png", "report.json", "html/first.html", "tables"])
@pytest.mark.parametrize("earlier_run", [False, True])
def test_a_users_file_is_never_replaced(tmp_path, name, earlier_run):
    if earlier_run:
        run(tmp_path, "first")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would be lost"):
        run(tmp_path, "second")
    assert contents(tmp_path) == before


def test_a_failure_halfway_through_the_swap_is_undone(tmp_path, monkeypatch):
    run(tmp_path, "first")
    before, rename = contents(tmp_path), Path.rename

    def flaky(source, target):
        if target == tmp_path / "report.json" and source.read_text() == "second":
            raise OSError("disk trouble")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", flaky)
    with pytest.raises(OSError, match="disk trouble"):
        run(tmp_path, "second")
    assert contents(tmp_path) == before


def test_a_run_set_beside_the_last_is_cleared_by_the_next(tmp_path):
    run(tmp_path, "first")
    assert run(tmp_path, "second", beside=True) == tmp_path / "disagreed"
    assert contents(tmp_path)["report.json"] == "first"
    assert contents(tmp_path)["disagreed/report.json"] == "second"
    run(tmp_path, "third")
    assert not (tmp_path / "disagreed").exists()


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), output.staging(tmp_path / "out"):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())
