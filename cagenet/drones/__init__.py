"""Real drones: what a scenario says of them, the pilot that steers them, and the ROS 2 driver."""
