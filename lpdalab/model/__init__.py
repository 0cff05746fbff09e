"""An antenna's figures across a band, by the model alone."""
