"""Roads and traffic from other formats: OpenDRIVE, OpenSCENARIO and CommonRoad."""
