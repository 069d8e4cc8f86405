version: 1
objective: min_total
gravity: [0.0, 0.0, -9.81]
center: [0.0, 0.0, 0.15]
contacts:
- name: thumb_tip
  link: thumb_tip
  position: [0.03001569824160004, -6.830393673854648e-19, 0.15006999161343115]
  normal: [-0.9999972812871379, 2.2756009368820898e-17, -0.0023318272518834263]
  mu: 0.7
  torsion: 0.003
- name: index_tip
  link: index_tip
  position: [-0.015007820452216663, 0.025994454579089287, 0.1500699915348933]
  normal: [0.49999651936074796, -0.8660242740514673, -0.0023318191967178583]
  mu: 0.7
  torsion: 0.003
- name: middle_tip
  link: middle_tip
  position: [-0.015007820452216663, -0.025994454579089287, 0.1500699915348933]
  normal: [0.49999651936074796, 0.8660242740514673, -0.0023318191967178583]
  mu: 0.7
  torsion: 0.003
loads:
  tug:
    force: [0.2, 0.1, -2.0]
    torque: [0.001, 0.002, -0.003]
hand:
  bundled: three_finger
  couplings:
    thumb_spread: 0.0
  base: [0.0, 0.0, 0.0]
  q:
    thumb_base: 0.32836165857414373
    thumb_bend: 0.08209041464353593
    index_spread: 0.0
    index_base: 0.32836165857414373
    index_bend: 0.08209041464353593
    middle_spread: 0.0
    middle_base: 0.32836165857414373
    middle_bend: 0.08209041464353593
object:
  shape: sphere
  pose: [0.0, 0.0, 0.15]
  radius: 0.03
