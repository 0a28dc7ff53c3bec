"""The standards' symbols and words, in place of the names that results and files use."""

import re

from markupsafe import Markup, escape

from heliotest.io.report.numbers import raised
from heliotest.knowledge import channels

_SYMBOLS = {
    "eta0": "η_0_",
    "eta0_b": "η_0,b_",
    "eta0_hem": "η_0,hem_",
    "eta0_linear": "η_0,lin_",
    "a1_linear": "a_1,lin_",
    "kd": "K_d_",
    "fr_ta": "F_R_(τα)",
    "fr_ul": "F_R_U_L_",
    "bu": "b_u_",
    "kappa": "κ",
    "tau": "τ_c_",
    "tau95": "τ_95_",
    "tau1": "τ_1_",
    "tau2": "τ_2_",
    "tau_e": "τ_e_",
    "tau_c": "τ_c_",
    "tau_0": "τ_0_",
    "alpha0": "α_0_",
    "u_s": "U_s_",
    "ua": "UA",
    "ua_0": "UA_0_",
    "peak_power": "Q_peak_",
    "t_stagnation": "ϑ_stg_",
    "t_stagnation_curve": "ϑ_stg_",
    "dp_linear": "k_1_",
    "dp_quadratic": "k_2_",
    **{f"{letter}{term}": f"{letter}_{term}_" for letter in "abc" for term in range(9)},
}
"""What stands between two underscores is a subscript."""
_WORDS = {
    "ghi": "global horizontal irradiance",
    "dni": "direct normal irradiance",
    "iam": "incidence angle modifier",
    "longwave": "long-wave irradiance",
    "method95": "the stated uncertainty",
}
_ALSO_WORDS = {"capacity": "C", "capacity_by_parts": "C"}
_NAME = re.compile(
    r"(?<![\w/&#-])(?:(?:specimens?|lab|site)\.)?([a-z][a-z0-9]*(?:_[a-z0-9]+)*)(?![\w/]|\.\w)"
)
_KEYS = {*channels.UNITS, "fluid_volume", "water_mass", "area_basis", "report_number", "concentration_ratio"}
_KEYS |= {"max_temperature", "row_spacing", "slant_length", "iam_longitudinal", "iam_transversal"}


def formula(text: str) -> Markup:
    """Our own text, with `_x_` as a subscript."""
    return Markup(re.sub("_(.+?)_", r"<sub>\1</sub>", str(escape(text))))


def symbol(name: str) -> Markup:
    """Empty for a value that has none."""
    return formula(_SYMBOLS.get(name) or _ALSO_WORDS.get(name, ""))


def typeset(text: str) -> Markup:
    """One of the program's messages, escaped, with symbols and words for the names in it."""

    def spelt(found: re.Match[str]) -> str:
        name = found[1]
        if name in _WORDS:
            return _WORDS[name]
        return str(symbol(name)) if name in _SYMBOLS else name.replace("_", " ") if name in _KEYS else name

    text = re.sub(r"(?<=\d) C\b", " °C", re.sub(r"(?<=\d) deg\b", "°", raised(text)))
    text = re.sub(r"^(?:Ghi|Dni)\b", lambda found: _WORDS[found[0].lower()].capitalize(), text)
    return Markup(_NAME.sub(spelt, str(escape(text))))


def in_plot(text: str) -> str:
    """For a legend or a caption, which are plain text: the subscripts that are digits."""
    return re.sub(r"\b([abc])(\d)\b", lambda found: found[1] + "₀₁₂₃₄₅₆₇₈₉"[int(found[2])], text)


def sentence(text: str) -> Markup:
    """As `capital`, with a full stop, and without a closing hint at a command-line option."""
    text = re.sub(r"[:;] [^:;.]* --[a-z][^:;]*$", "", text)
    return capital(text if text.rstrip().endswith((".", "!", "?")) else f"{text}.")


def capital(text: str) -> Markup:
    """As `typeset`, with a capital unless it begins with a symbol."""
    shown = typeset(text)
    begins_with_symbol = re.split(r"\W", text, maxsplit=1)[0] in _SYMBOLS
    return shown if begins_with_symbol or not text[:1].isascii() else Markup(shown[:1].upper() + shown[1:])
