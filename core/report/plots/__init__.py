"""Each `draw_` function clears a matplotlib `Figure` and draws on it.

Importing these modules does not import matplotlib. Text and lines take their colour from
`rcParams`, so that dialogs can follow a dark theme.
"""
