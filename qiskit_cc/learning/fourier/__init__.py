"""Bell shots as a function of their inputs, and the pairs that a Fourier transform finds there."""
