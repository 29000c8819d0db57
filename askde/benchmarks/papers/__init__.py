"""The five papers' experiments, which `askde bench papers` runs."""

from askde.benchmarks.papers import gno2de, grouped, initialization, jumping_rate, parameter_study

__all__: list[str] = []

EXPERIMENTS = {
    module.EXPERIMENT.name: module.EXPERIMENT
    for module in (jumping_rate, initialization, gno2de, grouped, parameter_study)
}
