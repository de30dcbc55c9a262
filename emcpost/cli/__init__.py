"""Arguments, progress and tables; no arithmetic."""
