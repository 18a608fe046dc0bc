"""The balance of heat and vapour on the interface, and the Stefan flow."""
