"""Evaluate a PyMC model's log density and gradient without compiling the model.

PyTensor's own Numba backend spends about two minutes compiling the calibration model, and again for
every change of data. Here the graph is recorded as a tape of scalar instructions and packed in fours, in
milliseconds. One fixed kernel plays it forwards and backwards. Every fit checks its tape against PyTensor.
"""
