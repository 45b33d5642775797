"""Roads and traffic from other formats: OpenDRIVE and CommonRoad."""
