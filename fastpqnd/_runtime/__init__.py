"""The machine: threads, memory, FFTW plans and signals."""
