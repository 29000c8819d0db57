import importlib
import sys

import pytest


@pytest.mark.parametrize("host", ["pymoo", "nevergrad", "scipy", "optuna", "gest"])
def test_a_missing_host_gives_an_error_that_names_the_extra(host, monkeypatch):
    monkeypatch.setitem(sys.modules, "gest_api" if host == "gest" else host, None)
    monkeypatch.delitem(sys.modules, f"askde.adapters.{host}", raising=False)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{host}\]"'):
        importlib.import_module(f"askde.adapters.{host}")
