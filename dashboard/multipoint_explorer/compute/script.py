"""“Copy as Python”: a short mpcore script that gives the numbers on screen.

Users' text enters only through repr(), so it stays a string.
"""

from multipoint_explorer.compute import problem, results
from multipoint_explorer.scenario.settings import Scenario


def about_files(scenario: Scenario) -> list[str]:
    files = scenario.record.files
    lines = ["# Run this beside your files."] if files else []
    for upload in files:
        if (name := upload.name_among(scenario.uploads)) != upload.name:
            lines.append(
                f"# Save {upload.name!r}, your {upload.role} with SHA-256 {upload.digest[:8]}…, as {name!r}."
            )
    return lines


def _references(scenario: Scenario) -> str:
    options = [f"level={problem.options(scenario)['level']}"]
    options += ["overlap=S"] if scenario.record.has_overlap else []
    options += [f"mu={scenario.mu!r}"] if scenario.mu != "default" else []
    if scenario.solver != "auto":
        options.append(f"solver={scenario.solver!r}")
    elif not problem.problem(scenario).large:
        options.append("solver='dense'")
    return f"refs = mpcore.References(H0, G, {', '.join(options)})"


def python_script(scenario: Scenario) -> str:
    chosen, one = results.orders(scenario), problem.problem(scenario)
    has_offset = scenario.eta and one.offset is not None
    report = results.report(scenario, lambda fraction: None)
    calls = {
        "P": f"refs.standard(target, order={chosen['P']}, about={report.about})",
        "EC": f"refs.continuation(target, order={scenario.order})",
        "D": f"refs.multipoint(alpha, order={scenario.order}, G=target)",
    }
    left, right, bottom, top = scenario.window
    options = [f"order={results.map_order(scenario)}", f"rule={scenario.rule!r}", f"kappa={scenario.kappa!r}"]
    options += [f"W={scenario.eta!r} * off_plane"] if has_offset else []
    options += [f"axes={scenario.map_axes}", "fixed=alpha"] if scenario.references > 2 else []
    options += ["continuation=True"] if scenario.opponent == "EC" else []
    lines = [
        "import numpy as np",
        "",
        "import mpcore",
        "",
        *about_files(scenario),
        f"spacing = {scenario.spacing!r}",
        *scenario.record.script(one),
        _references(scenario),
        "",
        f"alpha = {list(scenario.alpha)!r}",
        "target = sum(a * G_j for a, G_j in zip(alpha, G))"
        + (f" + {scenario.eta!r} * off_plane" if has_offset else ""),
        "exact = refs.exact(target)",
        "approximations = {",
        *(
            f'    "{method}{order}": {calls[method]},'
            for method, order in chosen.items()
            if method in report.states
        ),
        "}",
        'print("exact energy", exact.energy)',
        "for name, result in approximations.items():",
        f"    error = refs.distance(exact, result, kappa={scenario.kappa!r})",
        '    print(name, "error", error, "energy", result.energy)',
        "",
        f"alpha1 = np.linspace({left!r}, {right!r}, {scenario.resolution})",
        f"alpha2 = np.linspace({bottom!r}, {top!r}, {scenario.resolution})",
        f"maps = mpcore.error_maps(refs, alpha1, alpha2, {', '.join(options)})",
    ]
    return "\n".join(lines) + "\n"
