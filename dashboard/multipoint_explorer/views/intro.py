"""What is predicted, and from what: the first thing that the home screen says."""

from multipoint_explorer.live.html import explained
from multipoint_explorer.scenario.settings import Scenario

OPERATORS = {
    "waves": "−d²/d<i>x</i>²",
    "grid": "−∇²",
    "ising": "−Σ <i>σ</i><sup>z</sup><sub>i</sub><i>σ</i><sup>z</sup><sub>i+1</sub>",
}
# What is predicted, and what the weights mix.
WELLS, OTHERS = ("quantum well", "wells"), ("problem", "problems")
WORDS = {"waves": WELLS, "grid": WELLS, "ising": ("spin chain", "magnetic fields")}
HOW = (
    "The [weights α](alpha) mix the {things}; the [spacing ε](spacing) sets how much they differ. "
    "[Standard perturbation theory](standard) starts from one, [multipoint](multipoint) from {all}."
)


def subject(scenario: Scenario) -> str:
    """ "the ground state of a new quantum well from two solved ones"."""
    what = f"level {scenario.level}" if scenario.level else "the ground state"
    if scenario.group > 1:
        what = f"levels {scenario.level} to {scenario.levels[-1]}"
    thing = WORDS.get(scenario.problem, OTHERS)[0]
    count = "two" if scenario.references == 2 else scenario.references
    return f"[{what}](state) of a new {thing} from {count} [solved ones](reference)"


def intro(scenario: Scenario) -> str:
    pair = scenario.references == 2
    how = HOW.format(things=WORDS.get(scenario.problem, OTHERS)[1], all="both" if pair else "all")
    mixture = "α₁<i>G</i>₁ + α₂<i>G</i>₂" if pair else "Σ α<sub>j</sub><i>G</i><sub>j</sub>"
    operator = OPERATORS.get(scenario.problem, "<i>H</i>₀")
    mass = "<i>S</i>" * scenario.has_overlap
    return (
        f'<div class="intro"><h1>{explained(f"Predict {subject(scenario)}")}</h1><p>{explained(how)}</p>'
        f'<div class="equation"><div>({operator} + <i>G</i>) <i>ψ</i> = <i>E</i> {mass}<i>ψ</i></div>'
        f"<div><i>G</i> = {mixture}{' + η<i>W</i>' * bool(scenario.eta)}</div></div></div>"
    )
