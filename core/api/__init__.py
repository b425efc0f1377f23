"""The public functions, with the same defaults as the Processing algorithms.

In their examples, `data` are the first days of the PM10 sample, and `model` is fitted to those.
"""
