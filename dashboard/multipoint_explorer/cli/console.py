"""Output that stays readable in any encoding, such as cp437 or cp1252."""

import codecs
import io
import sys
import unicodedata

SPELLINGS = {
    **{"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~"},
    **{"≠": "!=", "→": "->", "†": "^H", "‖": "||", "√": "sqrt", "∞": "inf", "⟨": "<", "⟩": ">"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "Σ": "sum ", "λ": "lambda"},
}


def spell_out_symbols() -> None:
    """Make the standard streams write "epsilon" where their encoding has no ε, and so on."""
    codecs.register_error("multipoint.spell", _spell_unencodable)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="multipoint.spell")


def _spell_unencodable(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


def _spell(character: str) -> str:
    if character in SPELLINGS:
        return SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.partition(" LETTER ")[2]
        return letter.capitalize() if character.isupper() else letter.lower()
    plain = unicodedata.normalize("NFKC", character).replace("−", "-")  # ℓ, ₂ and … have ASCII forms
    if plain.isascii():
        return f"^{plain}" if name.startswith("SUPERSCRIPT") else plain
    return character.encode("ascii", "backslashreplace").decode()
