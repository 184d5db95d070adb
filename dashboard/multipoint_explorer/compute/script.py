"""“Copy as Python”: a short mpcore script that gives the numbers on screen.

Users' text enters only through repr(), so it stays a string.
"""

from multipoint_explorer.compute import problem, results
from multipoint_explorer.scenario.kinds import HEIGHTS
from multipoint_explorer.scenario.settings import MATRIX_ROLES, SLOTS, Scenario, Upload


def _read(scenario: Scenario, function: str, upload: Upload, option: str) -> str:
    choice = "" if upload.choice is None else f", {option}={upload.choice!r}"
    return f"mpcore.{function}({upload.name_among(scenario.uploads)!r}{choice})"


def _potential(scenario: Scenario, slot: str) -> str:
    form, _, rest = getattr(scenario, slot).partition(":")
    if form == "formula":
        formula = f"mpcore.parse_potential({rest!r})"
        return f"lambda x: {formula}(x, {dict(scenario.parameters)!r})" if scenario.parameters else formula
    if form == "drawn":
        return f"mpcore.drawn_potential({list(HEIGHTS.check(rest))!r})"
    if form == "table":
        return _read(scenario, "read_potential", scenario.uploaded(slot)[0], "column")
    return f"mpcore.named_potential({form!r})"


def _set_up(scenario: Scenario) -> list[str]:
    """Lines that define H0, the list G, and `off_plane` if it is needed."""
    pair = f"G = [base, base + {scenario.spacing!r} * direction]"
    if scenario.problem == "grid":
        return [f"H0, base, direction, off_plane = mpcore.example_2d({problem.GRID_SIDE})", pair]
    if scenario.problem == "ising":
        return [f"H0, base, direction, off_plane = mpcore.models.ising_chain({scenario.spins})", pair]
    if scenario.problem == "waves":
        extra = " + H0" if scenario.kinetic else ""
        slots = list(SLOTS)[: 3 if scenario.eta else 2]
        lines = [f"{slot} = waves.potential({_potential(scenario, slot)}){extra}" for slot in slots]
        return [f"waves = mpcore.PlaneWaves({scenario.M})", "H0 = waves.kinetic", *lines, pair]
    files = {
        role: [_read(scenario, "read_matrix", upload, "variable") for upload in scenario.uploaded(role)]
        for role in MATRIX_ROLES
    }
    lines = [f"H0 = {files['H0'][0]}", f"G = [{', '.join(files['G'])}]"]
    lines += [f"S = {overlap}" for overlap in files["overlap"]]
    if (one := problem.problem(scenario)).fitted and one.offset is not None:
        lines.append(f"fitted = {list(one.fitted)!r}  # as refs.fit_alpha gives them at the lowest level")
        lines.append(f"off_plane = {files['target'][0]} - sum(a * G_j for a, G_j in zip(fitted, G))")
    return [*lines, f"G = [G[0] + {scenario.spacing!r} * (G_j - G[0]) for G_j in G]"]


def _about_files(scenario: Scenario) -> list[str]:
    if not scenario.uses_uploads:
        return []
    lines = ["# Run this beside your files."]
    for upload in scenario.uploads:
        if (name := upload.name_among(scenario.uploads)) != upload.name:
            lines.append(
                f"# Save {upload.name!r}, your {upload.role} with SHA-256 {upload.digest[:8]}…, as {name!r}."
            )
    return lines


def _references(scenario: Scenario) -> str:
    options = [f"level={problem.options(scenario)['level']}"]
    options += ["overlap=S"] if scenario.has_overlap else []
    options += [f"mu={scenario.mu!r}"] if scenario.mu != "default" else []
    if scenario.solver != "auto":
        options.append(f"solver={scenario.solver!r}")
    elif scenario.problem != "waves" and not problem.problem(scenario).large:
        options.append("solver='dense'")
    return f"refs = mpcore.References(H0, G, {', '.join(options)})"


def python_script(scenario: Scenario) -> str:
    chosen, has_offset = (
        results.orders(scenario),
        scenario.eta and problem.problem(scenario).offset is not None,
    )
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
        *_about_files(scenario),
        *_set_up(scenario),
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
