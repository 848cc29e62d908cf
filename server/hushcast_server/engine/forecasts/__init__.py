"""What a study expects of the coming rounds, with its uncertainty."""
