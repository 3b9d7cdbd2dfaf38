"""What runs the tests. cli, stage and boot are the host's side; agent and reset are the guest's."""
