"""The user's own matrices: uploaded, or given as references in a notebook."""

from dataclasses import dataclass
from typing import Any, ClassVar

from scipy import sparse

from mpcore import InputError
from mpcore.comparison import fit_target
from mpcore.solvers import dense
from multipoint_explorer.scenario.given import Given
from multipoint_explorer.scenario.problems.record import MOST_DENSE, Problem, ProblemRecord
from multipoint_explorer.scenario.uploads import MATRIX_ROLES, Upload, read_upload


@dataclass(frozen=True)
class Matrices(ProblemRecord):
    uploads: tuple[Upload, ...] = ()
    given: Given | None = None
    energy_unit: str | float | None = None  # the fit to a target depends on the norm

    label, heading = "Your matrices", "Your own"
    start: ClassVar = {"mu": "auto"}
    direction_note = "For your matrices the direction V is G₂ − G₁, so that ε = 1 gives them as they are."

    def _uploaded(self, role: str) -> list[Upload]:
        return [upload for upload in self.uploads if upload.role == role]

    @property
    def is_complete(self) -> bool:
        return bool(self.given or (self._uploaded("H0") and len(self._uploaded("G")) >= 2))

    def build(self) -> Problem:
        if not self.is_complete:
            raise InputError("Upload H0 and at least two references under Your problem.")
        if given := self.given:
            H0, G, target, overlap = given.refs.H0, list(given.refs.G), given.target, given.refs.overlap
        else:
            files = self._matrices()
            (H0,), G = files["H0"], files["G"]
            target, overlap = (next(iter(files[role]), None) for role in ("target", "overlap"))
        fitted = offset = None
        if target is not None:
            # "auto" is taken at the lowest level, so that a change of level leaves the target where it is.
            alpha, offset = fit_target(H0, G, target, overlap=overlap, mu=self.energy_unit)
            fitted = tuple(alpha.tolist())
        return Problem(H0, G[0], tuple(G_j - G[0] for G_j in G[1:]), offset, overlap, fitted=fitted)

    def _matrices(self) -> dict[str, list[Any]]:
        """By role: all sparse, or all dense."""
        files = {role: [read_upload(u).matrix for u in self._uploaded(role)] for role in MATRIX_ROLES}
        keep = files["H0"][0].shape[0] > MOST_DENSE and any(map(sparse.issparse, files["H0"] + files["G"]))
        convert = sparse.csr_array if keep else dense
        return {role: list(map(convert, found)) for role, found in files.items()}

    def script(self, problem: Problem) -> list[str]:
        files = {role: [u.call(self.uploads) for u in self._uploaded(role)] for role in MATRIX_ROLES}
        lines = [f"H0 = {files['H0'][0]}", f"G = [{', '.join(files['G'])}]"]
        lines += [f"S = {overlap}" for overlap in files["overlap"]]
        if problem.fitted and problem.offset is not None:
            lines += [
                f"fitted = {list(problem.fitted)!r}  # as refs.fit_alpha gives them at the lowest level",
                f"off_plane = {files['target'][0]} - sum(a * G_j for a, G_j in zip(fitted, G))",
            ]
        return [*lines, "G = [G[0] + spacing * (G_j - G[0]) for G_j in G]"]

    @property
    def references(self) -> int:  # type: ignore[override]
        return len(self.given.refs.G) if self.given else max(len(self._uploaded("G")), 2)

    @property
    def has_overlap(self) -> bool:  # type: ignore[override]
        return self.given.refs.overlap is not None if self.given else bool(self._uploaded("overlap"))

    @property
    def has_off_plane(self) -> bool:  # type: ignore[override]
        return self.given.target is not None if self.given else bool(self._uploaded("target"))

    @property
    def files(self) -> list[Upload]:  # type: ignore[override]
        return [upload for upload in self.uploads if upload.role in MATRIX_ROLES]

    @property
    def subject(self) -> str:
        H0, *G = (upload.name_among(self.uploads) for role in ("H0", "G") for upload in self._uploaded(role))
        return f"the matrix {H0}, with the references {', '.join(G)}"
