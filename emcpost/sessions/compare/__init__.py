"""Two judged runs, before and after a change."""
