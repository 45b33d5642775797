"""Why an episode was lost: what happened when, and which stage is at fault."""
