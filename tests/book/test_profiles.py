import json
import re

import papermill
import pytest

from csplines.book import profiles, sources


@pytest.mark.parametrize("name", ["03_poisson", "poisson", "3", "notebooks/03_poisson.ipynb"])
def test_ways_to_name_a_notebook(name):
    assert list(profiles.select([name])) == ["03_poisson"]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("levels", "2", [2]),
        ("levels", "1,2", [1, 2]),
        ("levels", "[1, 2]", [1, 2]),
        ("surfaces", "dumbbell", ["dumbbell"]),
        ("surfaces", "[sphere, dumbbell]", ["sphere", "dumbbell"]),
        ("surfaces", "spheroid(2),sphere", ["spheroid(2)", "sphere"]),
        ("levels", "paper", "paper"),
        ("degrees", "[(4, 0), (8, 2)]", [[4, 0], [8, 2]]),
        ("quadrature_order", "20", 20),
    ],
)
def test_an_override_beats_the_profile(name, text, value):
    plan = profiles.plan("paper", profiles.select(["poisson"]), [(name, text)])
    assert plan["03_poisson"][name] == value


def test_profiles_set_only_parameters_that_exist():
    for changes in profiles.PROFILES.values():
        for name, values in changes.items():
            assert values.keys() <= profiles.defaults(sources.notebooks()[name]).keys()


@pytest.mark.parametrize("name", sources.notebooks())
def test_a_stored_notebook_is_executed_listed_and_free_of_this_machine(name):
    path = sources.notebooks()[name]
    text = path.read_text(encoding="utf-8")
    assert profiles.defaults(path)
    assert f"notebooks/{name}\n" in (sources.root() / "book/_toc.yml").read_text()
    assert len(text.encode()) < 1_500_000
    assert str(sources.root()) + "/" not in text and not re.search(r"site-packages|/tmp/", text)
    for cell in json.loads(text)["cells"]:
        if cell["cell_type"] == "code" and "skip-execution" not in cell["metadata"].get("tags", []):
            assert cell["execution_count"]


@pytest.mark.parametrize("name", [name for name in sources.notebooks() if name[0].isdigit()])
def test_a_chapter_has_three_solved_exercises(name):
    cells = json.loads(sources.notebooks()[name].read_text(encoding="utf-8"))["cells"]
    solutions = [cell for cell in cells if "solution" in cell["metadata"].get("tags", [])]
    assert sum(bool(cell.get("outputs")) for cell in solutions) >= 3


@pytest.mark.parametrize("name", sources.notebooks())
def test_papermill_can_explain_each_parameter(name):
    path = sources.notebooks()[name]
    found = papermill.inspect_notebook(str(path))
    assert found.keys() == profiles.defaults(path).keys()
    assert all(entry["inferred_type_name"] != "None" and entry["help"] for entry in found.values())
