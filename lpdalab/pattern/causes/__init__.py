"""Why a pattern disagrees with the model."""
