"""The radiation pattern, in cuts through the two principal planes."""
