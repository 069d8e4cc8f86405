version: 1
objective: min_total
gravity: [1.0, 0.0, -9.0]
center: [0.0, 0.1, 0.2]
contacts:
- name: left
  link: left
  position: [-0.028899999999999995, 0.1, 0.2]
  normal: [1.0, 0.0, 0.0]
  mu: 0.6
- name: right
  link: right
  position: [0.028899999999999995, 0.1, 0.2]
  normal: [-1.0, 0.0, 0.0]
  mu: 0.6
loads:
  tug:
    force: [0.2, 0.1, -2.0]
    torque: [0.001, 0.002, -0.003]
hand:
  mjcf: tongs.xml
  root: palm
  base: [0.0, 0.1, 0.2]
  q:
    left_slide: 0.001
    right_slide: 0.001
