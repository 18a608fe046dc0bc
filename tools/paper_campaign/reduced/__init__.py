"""The reduced campaign: five of the findings, from seven runs with two large droplets."""
