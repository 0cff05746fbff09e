"""The .maa files of MMANA and MMANA-GAL."""
