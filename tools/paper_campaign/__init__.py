"""The study of Scapin et al. (2022): its 14 cases on a coarser grid, and a reduced form.

tools/campaign starts it.
"""
