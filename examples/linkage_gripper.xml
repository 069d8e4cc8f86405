<!-- A parallel gripper with one servo. Each jaw rides on a parallelogram, whose loop a `connect`
     closes. The servo turns the left crank, and a pair of gears turns the right one. -->
<mujoco model="linkage_gripper">
  <compiler angle="radian"/>
  <default>
    <joint axis="0 1 0" damping="0.002" armature="0.0005"/>
    <equality solref="0.002 1" solimp="0.99 0.999 0.0001"/>
    <default class="rod">
      <geom type="capsule" size="0.004" contype="0" conaffinity="0" rgba="0.35 0.4 0.5 1"/>
    </default>
    <default class="pad">
      <geom type="box" size="0.003 0.014 0.016" contype="0" condim="4" friction="0.8 0.01"
            solimp="0.98 0.99 0.001" rgba="0.9 0.6 0.2 1"/>
    </default>
  </default>
  <worldbody>
    <body name="palm">
      <geom type="box" size="0.055 0.016 0.012" pos="0 0 0.03" contype="0" rgba="0.72 0.74 0.77 1"/>
      <body name="left_crank" pos="-0.045 0 0.05">
        <joint name="drive" range="0 0.55"/>
        <geom class="rod" fromto="0 0 0 0 0 0.07"/>
        <body name="left_jaw" pos="0 0 0.07">
          <joint name="left_jaw"/>
          <geom class="rod" fromto="-0.02 0 0 0 0 0"/>
          <geom class="rod" fromto="0 0 0 -0.004 0 0.03"/>
          <geom class="pad" pos="0 0 0.03"/>
        </body>
      </body>
      <body name="left_rocker" pos="-0.065 0 0.05">
        <joint name="left_rocker"/>
        <geom class="rod" fromto="0 0 0 0 0 0.07"/>
      </body>
      <body name="right_crank" pos="0.045 0 0.05">
        <joint name="right_crank"/>
        <geom class="rod" fromto="0 0 0 0 0 0.07"/>
        <body name="right_jaw" pos="0 0 0.07">
          <joint name="right_jaw"/>
          <geom class="rod" fromto="0.02 0 0 0 0 0"/>
          <geom class="rod" fromto="0 0 0 0.004 0 0.03"/>
          <geom class="pad" pos="0 0 0.03"/>
        </body>
      </body>
      <body name="right_rocker" pos="0.065 0 0.05">
        <joint name="right_rocker"/>
        <geom class="rod" fromto="0 0 0 0 0 0.07"/>
      </body>
    </body>
  </worldbody>
  <equality>
    <connect name="left_loop" body1="left_rocker" body2="left_jaw" anchor="0 0 0.07"/>
    <connect name="right_loop" body1="right_rocker" body2="right_jaw" anchor="0 0 0.07"/>
    <joint name="gears" joint1="right_crank" joint2="drive" polycoef="0 -1 0 0 0"/>
  </equality>
  <actuator>
    <position name="servo" joint="drive" kp="8" ctrlrange="0 0.55" forcerange="-2 2"/>
  </actuator>
</mujoco>
