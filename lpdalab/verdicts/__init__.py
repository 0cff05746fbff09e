"""The rules that every measurement's verdict shares, and the causes of a disagreement."""
