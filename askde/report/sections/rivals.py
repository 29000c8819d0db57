"""Is there another design?"""

from askde.report import digits, markup, summary
from askde.report.analysis import ranges
from askde.report.analysis.rivals import APART
from askde.report.findings import Findings
from askde.report.markup import Html, tag


def section(found: Findings) -> Html:
    record, best, others = found.record, found.best, found.runners_up
    meaning = f"differs from every better one in a choice, or by {APART:.0%} of some variable's range"
    if not others:
        return markup.answer(f"None was seen: no other good result {meaning}.")
    designs, name = [best, *others], record.objective.name
    rows: list[list[str]] = [
        [output, *(markup.number(design.outputs.get(output)) for design in designs)]
        for output in dict.fromkeys([name, *(limit.name for limit in record.limits[:20])])
    ]
    variables = list(record.variables.values())
    apart = [abs(ranges.differences(variables, [design.x], best.x)[0]) >= APART for design in designs]
    for j, (key, variable) in enumerate(record.variables.items()):
        cells = (markup.setting(variable, design.params[key]) for design in designs)
        rows.append(
            [key, *(tag("b", cell) if far[j] else cell for cell, far in zip(cells, apart, strict=True))]
        )
    gap, value = abs(others[0].values[0] - best.values[0]), abs(best.values[0])
    worse = f"{digits.percent(gap / value)} worse" if gap < value else f"worse by {digits.rounded(gap, 2)}"
    verdict = "about as good" if gap <= found.tolerances[0] else worse
    if record.noisy:
        verdict = "one draw, picked for being good, so expect less of it than of the best"
    text = f"The best other design is {summary.source(others[0])}, with {name} "
    text += f"{digits.rounded(others[0].values[0])}: {verdict}."
    return markup.join(
        markup.answer(text),
        markup.table(["", "Best", *(summary.source(other).capitalize() for other in others)], rows),
        markup.note(
            f"Each {meaning}; bold marks where it is far from the best. The search may not have refined them."
        ),
    )
