<routes>
  <!-- In Town10HD: left at a stop sign, right at a give-way sign, and right at a light. -->
  <route id="0" town="Town10">
    <weathers>
      <weather route_percentage="0" sun_altitude_angle="60"/>
    </weathers>
    <waypoints>
      <position x="-12.0" y="69.7" z="0"/>
      <position x="43.9" y="46.0" z="0"/>
      <position x="99.4" y="50.0" z="0"/>
    </waypoints>
    <scenarios/>
  </route>
</routes>
