"""What is known of the sizes of road users, in metres."""

CAR = (4.5, 1.8)
NARROWEST, WIDEST = 1.2, 2.9  # across a car, and across any vehicle
LONGEST_VEHICLE = 20.0
CHILD = 1.2  # of height
BELT_LINE, CAR_ROOF = 0.85, 2.1  # heights between which a car narrows
CABIN_INSET = (1.6, 0.2)  # by which a cabin lies inside its car's outline
UPPER_PART = 4.0  # behind a body's nearest face within which what shows over it is its own roof
