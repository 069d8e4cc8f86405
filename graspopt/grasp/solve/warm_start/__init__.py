"""Following a grasp through a control loop."""
