"""Array routines compiled by numba.

A kernel is compiled together with a copy of each that it calls. So where a first run needs them, large
kernels are joined by plain functions, at the price of about a microsecond for each call.
"""
