"""Many grasps at once: a grasp in each vector lane, and chunks of them over threads or machines."""
