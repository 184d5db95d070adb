"""What is predicted, and from what: the line above the home screen's verdict."""

from multipoint_explorer.live.html import explained
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import state_in_words

HOW = "[Standard perturbation theory](standard) starts from one, [multipoint](multipoint) from {all}."


def subject(scenario: Scenario) -> str:
    """ "the ground state of a new quantum well from two solved ones"."""
    what = state_in_words(scenario.levels)
    count = "two" if scenario.references == 2 else scenario.references
    return f"[{what}](state) of a new {scenario.record.noun} from {count} [solved ones](reference)"


def intro(scenario: Scenario) -> str:
    record, pair = scenario.record, scenario.references == 2
    how = HOW.format(all="both" if pair else "all")
    mixture = "α₁<i>G</i>₁ + α₂<i>G</i>₂" if pair else "Σ α<sub>j</sub><i>G</i><sub>j</sub>"
    mass = "<i>S</i>" * record.has_overlap
    return (
        f'<div class="intro home"><h1>{explained(f"Predict {subject(scenario)}.")}</h1>'
        f"<p>{explained(how)}</p>"
        f'<div class="equation"><div>({record.operator} + <i>G</i>) <i>ψ</i> = <i>E</i> {mass}<i>ψ</i></div>'
        f"<div><i>G</i> = {mixture}{' + η<i>W</i>' * bool(scenario.eta)}</div></div></div>"
    )
