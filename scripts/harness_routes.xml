<routes>
  <!-- Past a parked car against oncoming traffic, right at a junction, and up the hill. -->
  <route id="0" town="Town4">
    <weathers>
      <weather route_percentage="0" sun_altitude_angle="60"/>
    </weathers>
    <waypoints>
      <position x="310.4" y="-111.0" z="0"/>
      <position x="186.0" y="8.0" z="7.8"/>
    </waypoints>
    <scenarios>
      <scenario name="ParkedObstacleTwoWays_1" type="ParkedObstacleTwoWays">
        <trigger_point x="310.4" y="-107.0" z="0" yaw="90.5"/>
        <distance value="62"/>
        <frequency from="60" to="110"/>
      </scenario>
    </scenarios>
  </route>
  <!-- From between two cars on the ring road's shoulder into its traffic, and right into the town. -->
  <route id="1" town="Town4">
    <weathers>
      <weather route_percentage="0" sun_altitude_angle="60"/>
    </weathers>
    <waypoints>
      <position x="380.9" y="-254.0" z="0"/>
      <position x="362.0" y="-172.2" z="0"/>
    </waypoints>
    <scenarios>
      <scenario name="ParkingExit_1" type="ParkingExit">
        <trigger_point x="380.9" y="-254.0" z="0" yaw="80.7"/>
        <direction value="right"/>
        <front_vehicle_distance value="9"/>
        <behind_vehicle_distance value="9"/>
      </scenario>
    </scenarios>
  </route>
</routes>
