"""Run the 14 cases of Scapin et al. (2022) on a coarser grid. tools/campaign starts it."""
