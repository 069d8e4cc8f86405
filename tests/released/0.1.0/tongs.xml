<mujoco model="tongs">
  <option cone="elliptic"/>
  <default><geom friction="0.6 0.003 0" condim="4"/></default>
  <worldbody>
    <body name="palm">
      <body name="left" pos="-0.0399 0 0">
        <joint name="left_slide" type="slide" axis="1 0 0" range="-0.01 0.03"/>
        <geom size="0.01" mass="0.05"/>
      </body>
      <body name="right" pos="0.0399 0 0">
        <joint name="right_slide" type="slide" axis="-1 0 0" range="-0.01 0.03"/>
        <geom size="0.01" mass="0.08"/>
      </body>
    </body>
    <body name="ball"><freejoint/><geom size="0.03" mass="0.1"/></body>
  </worldbody>
  <actuator>
    <motor joint="left_slide" ctrlrange="-6 6"/>
    <motor joint="right_slide" gear="2" ctrlrange="-4 4"/>
  </actuator>
</mujoco>
