"""A document as a Word file, in the plain layout or in a laboratory's own."""
