"""The estimator: geometry, evidence, search and tracking. It knows nothing of ROS or files."""
