from html.parser import HTMLParser

import numpy as np
import pytest

from askde import Study
from askde.report import Report
from askde.report.findings import Findings
from askde.space import Space
from askde.studyfile.record import open_record


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.size, self.tags, self.attributes, self.paths, self.text = len(source), set(), {}, [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(attributes)
        self.paths += [dict(attributes)] if tag == "path" else []
        self.text += "|" * (tag in ("td", "th"))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def db(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture(scope="session")
def page():
    return Page


@pytest.fixture
def report(db):
    """The page about a study that was told these results."""

    def report(results, space=((0, 1), (0, 1)), **settings):
        with Study(db, space, "gde3" if "n_objectives" in settings else "de", seed=0, **settings) as study:
            study.tell(study.ask(len(results)), results)
            return Page(Report(study).html)

    return report


@pytest.fixture
def optimize(db):
    """The findings of a real run."""

    def optimize(function, space, budget, variant="auto", **settings):
        with Study(db, space, variant, budget=budget, seed=0, **settings) as study, study.transaction():
            while not study.done:
                batch = study.ask(1 if variant == "auto" else None)
                study.tell(batch, [function(**params) for params in batch.params])
        return Findings(open_record(db))

    return optimize


@pytest.fixture
def close_in(db):
    """The findings from points that close in on a known optimum, whatever a search would do."""

    def close_in(function, space, optimum, n=300, keep=lambda **_: True, **settings):
        box = Space(space)
        steps = np.random.default_rng(0).uniform(-1, 1, (n, len(space))) * np.geomspace(1, 1e-3, n)[:, None]
        points = map(box.params, box.nearest(np.vstack([optimum + steps * (box.high - box.low), optimum])))
        points = [point for point in points if keep(**point)]
        with Study(db, space, "de", seed=0, **settings) as study:
            study.add(points, [function(**point) for point in points])
        return Findings(open_record(db))

    return close_in
