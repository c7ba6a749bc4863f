"""What became of each spectrum."""

from enum import IntEnum


class Status(IntEnum):
    """The outcome for one spectrum. The codes are stored in files: never reuse one.

    `message` says what happened and `remedy` what to do. Where `has_result` is false the
    spectrum is NaN; the other statuses besides `OK` mark a result to be read with care.
    """

    message: str
    remedy: str
    has_result: bool

    def __new__(
        cls, code: int, has_result: bool = True, message: str = "", remedy: str = ""
    ) -> "Status":
        member = int.__new__(cls, code)
        member._value_ = code
        member.has_result, member.message, member.remedy = has_result, message, remedy
        return member

    OK = 0, True, "The spectrum was continued.", "Nothing to do."
    NOT_FINITE = (
        1,
        False,
        "The input holds NaN or infinity, or an error bar that is negative.",
        "Check the run that produced this spectrum.",
    )
    ALL_ZERO = (
        2,
        False,
        "The input is zero, or a real constant: there is no spectrum in it.",
        "Leave out padding and unused orbitals.",
    )
    NOT_CAUSAL = (
        3,
        False,
        "Every positive spectrum misses the input by more than 3%, or a tenth of its weight is "
        "negative, or no value stands out from its error.",
        "Pass diagonal elements in an orthogonal basis, on the frequencies they were computed at "
        "and with all their digits. The spectrum of a whole matrix must be Hermitian and positive: "
        "check its off-diagonal elements. A susceptibility or another bosonic function needs "
        "statistics 'boson'.",
    )
    WRONG_SIGN = (
        4,
        False,
        "Im G is positive at positive frequencies: not causal, or the opposite sign convention.",
        "If your code stores -G, negate the input.",
    )
    BAD_MOMENTS = (
        5,
        False,
        "No positive spectrum has these moments, or they contradict the Matsubara data.",
        "Check that they are h_0, h_1, ... in the energy unit of the data, or pass fewer.",
    )
    PRECISION_EXHAUSTED = (
        6,
        False,
        "The Pick test stayed undecided at the highest working precision.",
        "Use selection 'auto', or fewer frequencies.",
    )
    OVERFLOW = (
        7,
        False,
        "The result left the range of floating-point numbers.",
        "Use a larger eta, or units in which the data are of order one.",
    )
    POOR_FIT = (
        8,
        True,
        "The result misses the input by more than its noise explains and by more than 1%, or the "
        "noise is over 5% of the input or three times its error bars, or the input grows with "
        "frequency like 1/G.",
        "Use selection and smoothing 'auto'. If you did, check any error bars, moments or static "
        "part that you gave; or these data are not causal, or need more statistics.",
    )
    WEIGHT_MISSED = (
        9,
        True,
        "More than a tenth of the spectral weight lies outside the frequency window.",
        "Widen the window, unless you meant to zoom in. If that does not help, the data tend to a "
        "constant (use kind 'self-energy', with no static part given) or h_0 is too large.",
    )
    PICK_FAILED = (
        10,
        True,
        "All frequencies were interpolated although they fail the Pick test together.",
        "Use selection 'auto' or 'prefix', which keep only what a causal function can match.",
    )
