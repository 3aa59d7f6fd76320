"""Every doubt, caveat and piece of advice that a decoder can carry: what was seen, and what to do.

"If the fidelity is below 1" in ``docs/decode.md`` explains them, and ``docs/terms.md`` the kinds.
"""

MANUAL = 'see "If the fidelity is below 1" in docs/decode.md'
REVERSE_THE_BITS = (
    "if your tool writes bit 0 first, give the counts with reverse_bits=True (--reverse-bits)"
)

# Doubts: the decoder may be worse than it states.
CONTRADICTORY_IMAGES = (
    "some learned images contradict the others and were dropped, which no unitary can cause; "
    "the run is noisy or the tolerance is too large"
)
JOBS_DISAGREE = (
    "the signs contradict each other or the Bell job. Check that the results come in the order of "
    f"their circuits, and are of the same scrambler; {REVERSE_THE_BITS}"
)
OPPOSITE_OUTCOMES = (
    "some outcomes are steadily the opposite of what two copies of a unitary give, so the counts "
    "may be of other circuits or in another order"
)
FAILED_CHECKS = "{} of the {} verification results disagree with the learned group"
ROUGH_OR_NOISY = (
    "Either it is only roughly preserved (lower the tolerance), or the run is noisy (learn anew "
    f"with noiseless=False), or, {REVERSE_THE_BITS}"
)
NEEDS_EXACT_RUN = (
    "the {} method is exact only without noise, and this run is not known to be noiseless; learn "
    "anew with method='auto', or pass noiseless=True if it is"
)
SHOTS_MISSING = (
    "some circuits got fewer shots than were asked for, so a Pauli that is not preserved may have "
    "passed its test; give each circuit all its shots"
)
ROUGH_FIDELITY = (
    "the decoder's fidelity is measured only to ± {:.2f}, so it may be well below the stated one; "
    "measure it with run_recovery"
)
UNMEASURED_OPERATORS = (
    "the decoder has to output operators that were not measured, which can move its fidelity up or "
    "down; {}"
)
POOR_UNITARY = (
    "the learned unitary has a measured fidelity of only {:.3f}; noise, too few tomography shots "
    "or too large a tolerance can cause that"
)

# Caveats: the group may be larger than what was found.
LOST_IN_NOISE = (
    "some Paulis or their signs are lost in the noise, so the group may be larger; use more shots, "
    "a shallower circuit or a better device"
)
WINDOWS = (
    "the readout was searched in windows, so a preserved Pauli that fits in none may be missing "
    "from the group"
)
NO_SWAP_TEST = (
    "without clean shots of all outputs, a tall error cannot be told from a non-Clifford gate, so "
    "the group may be larger"
)
WEAK_ROTATION = (
    "some Paulis were rejected narrowly, for a weak rotation that may be the scrambler's or a "
    "coherent error of the device, so the group may be larger"
)
PRODUCT_FAILED = (
    "a product of the generators failed its own test, so the group may be incomplete; raise "
    "pauli_shots, or under noise use method='spectral'"
)

# Advice: why the message is not recovered in full. It begins with one of these causes.
RECOVERED = "{} of the {} message operators can be recovered exactly"
MORE_SHOTS = "raise max_shots (or shots, if you gave it), and max_queries if it is given"
TOO_FEW_SHOTS = f"too few shots: {{found}}; {MORE_SHOTS}"
TOO_MUCH_NOISE = (
    f"too much noise: {{seen}}, and {{found}}; {MORE_SHOTS}, or use a shallower circuit or a "
    "better device"
)
OUT_OF_SHOTS = "at the measured clean share of {share:.2g}, learning needs max_shots={shots:,}"
SMALL_READOUT = "the readout is too small: {found}; use a larger readout, with at least {extra}"
WIDER_CONE = "use a deeper scrambler, or another or larger readout that lies in its light cone"
OUT_OF_REACH = f"{{who}} does not reach the readout: no operator there comes from it; {WIDER_CONE}"
FAINTLY_REACHED = (
    "{who} does not reach the readout, or only faintly: the pairs that were seen hold about "
    f"{{share:.0%}} or more of each operator there, and none comes from it; {WIDER_CONE}"
)
UNSEEN = (
    "nothing of {who} was seen at the readout{unsearched}. If otoc(scrambler, message, readout) "
    f"is 1, {WIDER_CONE}; if not, use an InformedDecoder"
)
SPOILED = "spoil {} of the {} dimensions of the Paulis on the readout, and {}"
NON_CLIFFORD = "too many non-Clifford gates for an exact Clifford decoder: they {}"
NOISE_OR_GATES = "noise or non-Clifford gates {}"
INFORMED = "an InformedDecoder, given the circuit or the result of learn_unitary"
IF_NOISY = "If the run was noisy, learn anew with noiseless=False"
NOISE_LOWERS = "Noise lowers the stated fidelity, and coherent errors can pass for such gates"
MORE_PAIRS = f"too few pairs: {RECOVERED}; add pairs whose images act on the message, if any"
