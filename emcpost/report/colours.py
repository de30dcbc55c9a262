"""The colours of the plots, the PDF, the Word file and the workbook. The page has its own in data/report.css."""

STATUS_COLOURS = {"pass": "#1b7837", "fail": "#c1121f", "inconclusive": "#a85400"}
STATUS_TINTS = {"pass": "#edf6ef", "fail": "#fbeeef", "inconclusive": "#fcf3e6"}
CAUTION_TINT = "#fff8e3"
SIMULATED_COLOUR = "#6a3d9a"

INK, SOFT, RULE, WASH, ACCENT = "#1c2530", "#5a6572", "#d5dae0", "#f3f5f7", "#17406b"

# Told apart with any kind of colour vision; the reds are kept for limits and fails.
TRACE_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#56b4e9", "#8c6bb1", "#555555")
LIMIT_COLOUR = STATUS_COLOURS["fail"]
FINAL_COLOUR = "#222222"
AMBIENT_COLOUR = "#9a9a9a"
