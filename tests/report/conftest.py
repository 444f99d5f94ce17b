import pytest
import support
from support import NAMES

import reliab


@pytest.fixture(scope="session")
def odd_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    tests = support.synthetic_tests({"lab": 1.0}, (20, 50, 90), 3)
    tests = tests.assign(
        **NAMES | {"specimen": NAMES["specimen"] + tests["specimen"], "study": NAMES["study"] + "$a$"}
    )
    return reliab.run_study(support.write_small_study(folder, tests), out=folder / "run")
