"""What robot descriptions expect of ROS, with none installed: its packages and its macros."""
