"""Small functions written as LLVM instructions, for loops that NumPy cannot make fast."""
