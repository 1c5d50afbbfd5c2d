"""The dense engine for a ring or a web of links, where the disturbed species are not chosen at random."""
