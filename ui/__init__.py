"""The windows. They edit the core's objects and run the algorithms, and compute nothing."""
