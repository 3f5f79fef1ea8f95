"""Why a solve failed, and the notes on one that succeeded."""
