"""What rays meet: the ground, the roadside and the shapes of bodies."""
