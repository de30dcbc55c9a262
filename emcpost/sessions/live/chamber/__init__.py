"""A radiated scan with a mast and a turntable: the grid of the prescan, and the search for each maximum."""
