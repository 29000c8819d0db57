import pytest

from askde.simulator import Simulator


@pytest.fixture
def shell_simulator(tmp_path):
    """Makes a Simulator from a shell script, which starts far sooner than Python does."""

    def make(script, *arguments, **settings):
        settings.setdefault("outputs", {"f": {"pattern": r"f = (\S+)"}})
        return Simulator(["sh", "-c", script, "sh", *arguments], base=tmp_path, **settings)

    return make
