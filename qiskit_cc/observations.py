"""Every doubt, caveat and piece of advice that a result can carry: what was seen, and what to do.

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
EXHAUSTED = "the limit on the shots was reached; raise max_shots, and max_queries if it is given"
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

# A recovery's figures are doubtful, or missing. "When a result is doubtful" in ``docs/recovery.md``
# explains these.

RECOVERY_MANUAL = 'see "When a result is doubtful" in docs/recovery.md'
SHORTFALL = "{} is {}, far below the {} that the decoder {}; {}"
CHECKS_FAILED = (
    "{:,} of {:,} shots failed a check, though without noise a right decoder keeps them all; {}; "
    "judge it by the unchecked fidelity, {:.3f}"
)
NONE_KEPT = "none of the {:,} shots {} the post-selection: {}"
FEW_KEPT = "only {} survived the post-selection: {}"
REPEAT_EXACTLY = "repeat the recovery without noise, with no backend, sampler or journal"
MACHINE_OR_DECODER = f"either {{}}, or the decoder {{}}; to tell which, {REPEAT_EXACTLY}"
NOT_EXACT = "the run has noise in spite of noiseless=True"
UNKNOWN_NOISE = "this machine's noise, of which nothing is known, spoils nearly every shot"
NOISIER = "the device is much noisier than its calibration says"
OTHER_CIRCUIT = "was given the circuit of another scrambler"
MISLEARNED = "was learned from another scrambler, or learned wrongly"
OTHER_PROTOCOL = "has approximate pairs that serve this protocol worse than the deterministic one"
ROUGH_CHECKS = (
    "was learned from another scrambler, or rests on pairs that are only nearly preserved (learn "
    "with a smaller tolerance)"
)
UNLUCKY_V = "its Clifford is unlucky outside the preserved group, which another seed may mend"

# Notes on a recovery: what it cannot show, and what would improve it.

PREPARED = (
    "the other inputs start in a state chosen for this decoder, so this shows decoding but not "
    "stored entanglement"
)
EXTRA_WIRES = (
    "no decoder on the readout alone was found, so this one also reads {}, which a larger readout "
    "may spare"
)
# The test for noise of Yoshida and Yao, "Disentangling scrambling and decoherence".
NOISY_OTOC = (
    "the share kept is the OTOC, but noise lowers it too: without noise the fidelity times that "
    "share is {:g}, and here it is {:.3g}"
)
AMPLIFIED = (
    "for {} message qubits, amplitude amplification gives an entanglement fidelity of {:.3f} even "
    "if all of the message reaches the readout; the yoshida-kitaev protocol has no such loss, but "
    "post-selects"
)
HIDDEN_BY_NOISE = (
    "the circuit's expected clean share is only {:.2g}, so noise can hide even a perfect decoder; "
    "use a smaller or shallower scrambler"
)
NO_CHECKS = "checks='auto' took no checks, since {}"
TRY_CHECKS = (
    "{}, checks='auto' (--checks auto) {} raise the fidelity, by dropping shots in which a "
    "stabilizer shows an error"
)
CLASSICAL = (
    "the fidelity does not pass the classical limit: too little of the message may reach the "
    "readout (optimal_fidelity tells; then use a larger readout or a deeper scrambler)"
)
FAR_CIRCUIT = "the decoder's circuit may be far from the scrambler (try the scrambler itself)"
REUSING = "reusing the finished jobs in {}; name another journal for a new run"
