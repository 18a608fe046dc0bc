"""The laws of the phases, the thermodynamic pressure and the expansion."""
