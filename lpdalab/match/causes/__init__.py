"""Why a match disagrees with the model."""
