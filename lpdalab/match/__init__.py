"""The match, from an SWR meter, a vector analyzer or a directional coupler."""
