"""Redraws the data figures of Wiebe, Granade, Ferrie and Cory, PRL 112, 190501 (2014)."""
