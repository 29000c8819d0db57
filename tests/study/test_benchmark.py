import csv

import pytest

from askde.cli import main


def test_the_benchmark_times_both_storages_and_leaves_only_its_tables(path):
    pytest.importorskip("optuna")
    options = ["--variants", "de", "--dimensions", "2", "--lengths", "10", "250", "--pairs", "3"]
    assert main(["bench", "study", *options, "--out", str(path.parent)]) == 0
    peers, lengths = (
        list(csv.DictReader(path.with_name(f"{name}.csv").read_text().splitlines()))
        for name in ("study", "study-lengths")
    )
    assert [row["storage"] for row in peers] == ["Optuna, random sampler", "askde, de"]
    speedup = float(peers[0]["wall ms"]) / float(peers[1]["wall ms"])
    assert float(peers[1]["times as fast, wall"]) == pytest.approx(speedup)
    assert float(lengths[0]["MB"]) < float(lengths[1]["MB"])
    assert {file.suffix for file in path.parent.iterdir()} == {".csv", ".md"}
