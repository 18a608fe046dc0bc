"""Try the findings of Scapin et al. (2022) at workstation size. tools/campaign starts it."""
