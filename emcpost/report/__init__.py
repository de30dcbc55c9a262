"""A result as plots, HTML, PDF and workbooks."""
